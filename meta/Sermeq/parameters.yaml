# The keys of a run's config. pymt refuses a float without a default, so those are text, where
# None means that the key is not given. The last entry gathers the other defaults.

flowlines:
  description: >-
    Path of the flowline table. The prefix 'example:' names a table that ships with sermeq.
  value: {type: str, default: &flowlines 'example:helheim_network.csv'}

crs:
  description: The projection of the table's x and y, such as EPSG:3413. The results record it.
  value: {type: str, default: None}

terminus:
  description: >-
    The trunk's front at the start, in m from its head. None takes the last grounded point, or else
    the table's end.
  value: {type: str, default: None}

surface_terminus:
  description: >-
    The trunk's front when the table's surface was measured, in m from its head. A strength is
    fitted with the front there. None takes the terminus.
  value: {type: str, default: None}

max_spacing:
  description: Cells longer than this are evenly divided.
  value: {type: float, default: &max_spacing 5000.0, units: m}

yield_strength:
  description: Yield strength of the ice. The word 'fit' matches it to the table's surface.
  value: {type: float, default: &yield_strength 150000.0, units: Pa}

ice_temperature:
  description: Temperature of the ice, which sets its rate factor.
  value: {type: float, default: &ice_temperature -10.0, units: degC}

rate_factor:
  description: Glen's A in Pa-3 s-1, in place of ice_temperature.
  value: {type: str, default: None}

ice_density:
  description: Density of the ice.
  value: {type: float, default: &ice_density 920.0, units: kg m-3}

water_density:
  description: Density of sea water.
  value: {type: float, default: &water_density 1020.0, units: kg m-3}

bed_law:
  description: Whether the bed's strength is constant, or grows with effective pressure.
  value: {type: choice, default: &bed_law constant, choices: [constant, mohr_coulomb]}

bed_strength:
  description: >-
    Strength of the bed in Pa, or its cohesion under mohr_coulomb. None takes the yield strength,
    and the word 'fit' matches it to the table's surface.
  value: {type: str, default: None}

friction_coefficient:
  description: Gain in the bed's strength with effective pressure, under mohr_coulomb.
  value: {type: float, default: &friction_coefficient 0.01, units: '1'}

sea_level:
  description: Elevation of the sea surface, on the bed's datum.
  value: {type: float, default: &sea_level 0.0, units: m}

closure:
  description: >-
    Where the ice's speed at the front comes from. 'no_inflow' takes none, and is the upper bound.
    'balance' takes that which carries the mass balance, and 'continuity' conserves mass.
  value: {type: choice, default: &closure balance, choices: [balance, continuity, no_inflow]}

allow_advance:
  description: If false, no front passes its starting point.
  value: {type: str, default: &allow_advance 'true'}

thinning:
  description: >-
    How the ice behind the front thins. 'instant' keeps it at the plastic profile. 'lagged' lets
    thinning spread inland at the observed speed, which the flowlines must then give.
  value: {type: choice, default: &thinning instant, choices: [instant, lagged]}

mass_balance:
  description: >-
    Surface mass balance in m of ice a year, or the path of a series. None takes the table's smb
    column, or else 0.
  value: {type: str, default: None}

mass_balance_offset:
  description: Added to the surface mass balance, as ice.
  value: {type: float, default: &mass_balance_offset 0.0, units: m year-1}

mass_balance_trend:
  description: Yearly change in the surface mass balance from the start year on, as ice.
  value: {type: float, default: &mass_balance_trend 0.0, units: m year-2}

terminus_mass_balance:
  description: >-
    Mass balance at the front in m of ice a year, or the path of a series. None takes mass_balance
    there.
  value: {type: str, default: None}

submarine_melt:
  description: >-
    Melt of the submerged front in m a year, or the path of a series. None means no melt.
  value: {type: str, default: None}

thermal_forcing:
  description: >-
    How far the ocean is above freezing in degC, or the path of a series. Its melt is added to
    submarine_melt. None means no such melt.
  value: {type: str, default: None}

runoff:
  description: >-
    The glacier's runoff in m3 a year, or the path of a series. It speeds the ocean's melt. None
    means no runoff.
  value: {type: str, default: None}

terminus_speed:
  description: Speed of the ice at the trunk's front in m a year. None leaves it to the closure.
  value: {type: str, default: None}

terminus_strain_rate:
  description: Stretching rate at the trunk's front, per year. None takes that of ice at yield.
  value: {type: str, default: None}

start_year:
  description: Calendar year at model time 0.
  value: {type: float, default: &start_year 2006.0, units: year}

end_year:
  description: Calendar year at which the run ends. None means 8 years after the start.
  value: {type: str, default: None}

time_step:
  description: Length of one update.
  value: {type: float, default: &time_step 0.25, units: year}

restart:
  description: >-
    Path of a saved state to start from. It supplies every parameter that is not given.
  value: {type: str, default: None}

save_state:
  description: Path of a netCDF file that takes the final state.
  value: {type: str, default: None}

# pymt hands the template every parameter, given or not. These are the very objects that it hands
# over for those that were not, so the template can tell them from an equal value that was.
defaults:
  description: The other parameters' defaults. It is not a key of the config, so leave it as it is.
  value:
    type: choice
    default: &defaults
      flowlines: *flowlines
      max_spacing: *max_spacing
      yield_strength: *yield_strength
      ice_temperature: *ice_temperature
      ice_density: *ice_density
      water_density: *water_density
      bed_law: *bed_law
      friction_coefficient: *friction_coefficient
      sea_level: *sea_level
      closure: *closure
      allow_advance: *allow_advance
      thinning: *thinning
      mass_balance_offset: *mass_balance_offset
      mass_balance_trend: *mass_balance_trend
      start_year: *start_year
      time_step: *time_step
    choices: [*defaults]
