# Helheim Glacier beneath a host's cells of 10 km, for BmiOutlets and sermeq outlets.
format_version: 1

flowlines: [helheim_bound.yaml]  # the configs of runs, or the folder that sermeq trace wrote
grid:                            # or the host's own netCDF file
  shape: [8, 10]                 # rows and columns
  spacing: 10 km
  origin: [-2600e3, 245e3]       # the y and x of the first cell's centre
  crs: EPSG:3413
