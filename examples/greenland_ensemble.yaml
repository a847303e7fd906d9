# The glaciers of greenland.yaml over what is uncertain. docs/validation.md gives the scores.
# No range was chosen with any score in view. First: sermeq trace greenland.yaml -o greenland_results
format_version: 1

flowlines: greenland_results
members: 1000
seed: 0

# Ultee & Bassis (2020): the strengths of most of their glaciers, and, in Text S3, cold ice, their
# best guess and warm ice.
yield_strength: {uniform: [50 kPa, 250 kPa]}
ice_temperature: {triangular: [-30, -10, -2]}

# The median, over basins, of HIRHAM5's standard deviation from year to year, 2006 to 2012.
mass_balance_offset: {normal: [0, 0.2]}

# The 3 km bed's RMS difference from the 150 m one on fast ice, and its spacing.
bed_error: {uniform: [110, 330]}
bed_error_length: 3 km
