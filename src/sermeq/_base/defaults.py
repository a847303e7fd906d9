"""Defaults that a function shares with its command's help, which must not import the function."""

CHUNK_SIZE = 256  # members
LOOPBACK = "127.0.0.1"
PORT = 50051  # where grpc4bmi's clients look
MASK_HOSTS = ("pism", "cism", "ismip6", "issm")
