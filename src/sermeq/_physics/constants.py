"""Physical constants, and the defaults that every way into the model shares."""

GRAVITY = 9.81  # m s-2
YEAR = 31_556_925.9747  # s, as in UDUNITS
OCEAN_AREA = 3.618e14  # m2

ICE_DENSITY = 920.0  # kg m-3
WATER_DENSITY = 1020.0  # kg m-3
YIELD_STRENGTH = 150e3  # Pa
ICE_TEMPERATURE = -10.0  # deg C
FRICTION_COEFFICIENT = 0.01
MAX_CALVING_RATE = 50e3  # m a year: three times the speed of the fastest glacier
