# BmiCalvingFront on a small raster. The host sets the thickness, bed, velocity and mass balance.
format_version: 1

shape: [40, 60]      # rows (y), columns (x); or give a netCDF file as "grid"
spacing: [250, 250]  # m
origin: [0, 0]       # m, of the first row and column

yield_strength: 150e3  # Pa
ice_temperature: -10   # deg C
