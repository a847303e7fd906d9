# The keys of BmiOutlets' config. pymt refuses a list, so each is text that a list may replace. None
# means that the key is not given, so that each outlet keeps its own.

flowlines:
  description: >-
    The folder that sermeq trace wrote, or a list of the configs of runs.
  value: {type: str, default: 'example:helheim_bound.yaml'}

glaciers:
  description: >-
    The ids of the outlets to run. None takes all.
  value: {type: str, default: None}

grid:
  description: >-
    Path of the host's netCDF file, in place of shape, spacing and origin.
  value: {type: str, default: None}

shape:
  description: >-
    Rows and columns of the host's raster.
  value: {type: str, default: '[8, 10]'}

spacing:
  description: >-
    Distance between rows and between columns in m, or one number for both.
  value: {type: str, default: '[10000, 10000]'}

origin:
  description: >-
    The y and x of the first row and column, in m.
  value: {type: str, default: '[-2600000, 245000]'}

grid_crs:
  description: >-
    The raster's projection, such as EPSG:3413. None takes the file's, or else the flowlines'.
  value: {type: str, default: None}

closure:
  description: >-
    Where the ice's speed at the front comes from. no_inflow is the upper bound.
  value: {type: str, default: None}

thinning:
  description: >-
    instant or lagged. None is lagged, unless an outlet's own config says otherwise.
  value: {type: str, default: None}

yield_strength:
  description: >-
    Yield strength of the ice in Pa, or fit.
  value: {type: str, default: None}

bed_strength:
  description: >-
    Strength of the bed in Pa, or fit.
  value: {type: str, default: None}

ice_temperature:
  description: >-
    Temperature of the ice in degC, which sets its rate factor.
  value: {type: str, default: None}

sea_level:
  description: >-
    Elevation of the sea surface in m, on the bed's datum.
  value: {type: str, default: None}

mass_balance:
  description: >-
    Surface mass balance in m of ice a year: a number, or a file.
  value: {type: str, default: None}

submarine_melt:
  description: >-
    Melt of the submerged fronts in m a year: a number, or a file.
  value: {type: str, default: None}

thermal_forcing:
  description: >-
    How far the ocean is above freezing, in degC: a number, or a file.
  value: {type: str, default: None}

runoff:
  description: >-
    Each outlet's runoff in m3 a year: a number, or a file.
  value: {type: str, default: None}

start_year:
  description: >-
    Calendar year at model time 0. None takes the median of the outlets' own.
  value: {type: str, default: None}

end_year:
  description: >-
    Calendar year at which the run ends. None takes the median of the outlets' own.
  value: {type: str, default: None}

time_step:
  description: >-
    Length of one update, in years. None takes the shortest of the outlets' own.
  value: {type: str, default: None}

save_state:
  description: >-
    A netCDF file that finalize writes, for a later initialize.
  value: {type: str, default: None}
