# The keys of a run's config. pymt refuses a float without a default, so those are text, where
# None means that the key is not given. sermeq.yaml repeats the other defaults.

flowlines:
  description: >-
    Path of the flowline table. The prefix 'example:' names a table that ships with sermeq.
  value: {type: str, default: 'example:helheim_network.csv'}

terminus:
  description: >-
    The trunk's front at the start, in m from its head. None takes the last grounded point, or else
    the table's end.
  value: {type: str, default: None}

max_spacing:
  description: Cells longer than this are evenly divided.
  value: {type: float, default: 5000.0, units: m}

yield_strength:
  description: Yield strength of the ice. The word 'fit' matches it to the table's surface.
  value: {type: float, default: 150000.0, units: Pa}

ice_temperature:
  description: Temperature of the ice, which sets its rate factor.
  value: {type: float, default: -10.0, units: degC}

rate_factor:
  description: Glen's A in Pa-3 s-1, in place of ice_temperature.
  value: {type: str, default: None}

ice_density:
  description: Density of the ice.
  value: {type: float, default: 920.0, units: kg m-3}

water_density:
  description: Density of sea water.
  value: {type: float, default: 1020.0, units: kg m-3}

bed_law:
  description: Whether the bed's strength is constant, or grows with effective pressure.
  value: {type: choice, default: constant, choices: [constant, mohr_coulomb]}

bed_strength:
  description: >-
    Strength of the bed in Pa, or its cohesion under mohr_coulomb. None takes the yield strength.
  value: {type: str, default: None}

friction_coefficient:
  description: Gain in the bed's strength with effective pressure, under mohr_coulomb.
  value: {type: float, default: 0.01, units: '1'}

sea_level:
  description: Elevation of the sea surface, on the bed's datum.
  value: {type: float, default: 0.0, units: m}

closure:
  description: >-
    Where the ice's speed at the front comes from. 'balance' gives the upper bound over decades, and
    'continuity' conserves mass.
  value: {type: choice, default: balance, choices: [balance, continuity]}

mass_balance:
  description: >-
    Surface mass balance in m of ice a year, or the path of a series. None takes the table's smb
    column, or else 0.
  value: {type: str, default: None}

mass_balance_offset:
  description: Added to the surface mass balance, as ice.
  value: {type: float, default: 0.0, units: m year-1}

mass_balance_trend:
  description: Yearly change in the surface mass balance from the start year on, as ice.
  value: {type: float, default: 0.0, units: m year-2}

terminus_mass_balance:
  description: >-
    Mass balance at the front in m of ice a year, or the path of a series. None takes mass_balance
    there.
  value: {type: str, default: None}

submarine_melt:
  description: >-
    Melt of the submerged front in m a year, or the path of a series. None means no melt.
  value: {type: str, default: None}

terminus_speed:
  description: Speed of the ice at the trunk's front in m a year. None leaves it to the closure.
  value: {type: str, default: None}

terminus_strain_rate:
  description: Stretching rate at the trunk's front, per year. None takes that of ice at yield.
  value: {type: str, default: None}

start_year:
  description: Calendar year at model time 0.
  value: {type: float, default: 2006.0, units: year}

end_year:
  description: Calendar year at which the run ends. None means 8 years after the start.
  value: {type: str, default: None}

time_step:
  description: Length of one update.
  value: {type: float, default: 0.25, units: year}

restart:
  description: >-
    Path of a saved state to start from. It supplies every parameter that is left at its default.
  value: {type: str, default: None}

save_state:
  description: Path of a netCDF file that takes the final state.
  value: {type: str, default: None}
