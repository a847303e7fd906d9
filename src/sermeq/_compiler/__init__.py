"""How numba compiles the kernels, and keeps their machine code. No equation is here.

Start with `kernels`, which has the decorators. The other modules only shorten the start-up.
"""
