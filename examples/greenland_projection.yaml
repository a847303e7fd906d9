# What Greenland's outlets add to sea level if they retreat at the bound. See docs/projection.md.
# First: sermeq trace greenland_outlets.yaml
format_version: 1
data_folder: ../../shared/data  # SERMEQ_DATA, if it is set, takes its place

flowlines: greenland_outlets_trace
start_year: 2015
end_year: 2100
time_step: 1
thinning: lagged  # The results keep the instant figure too, as the committed one.

scenarios:
  rcp26:
    thermal_forcing: data:ocean/thermal_forcing_miroc5_rcp26.csv
    runoff: data:ocean/runoff_miroc5_rcp26.csv
  rcp85:
    thermal_forcing: data:ocean/thermal_forcing_miroc5_rcp85.csv
    runoff: data:ocean/runoff_miroc5_rcp85.csv

groups: data:greenland/glacier_regions.csv
reference_change: data:ocean/ismip6_retreat.csv

# The ranges of greenland_ensemble.yaml, which gives their sources. The bed keeps its fitted strength.
members: 200
seed: 0
yield_strength: {uniform: [50 kPa, 250 kPa]}
ice_temperature: {triangular: [-30, -10, -2]}
mass_balance_offset: {normal: [0, 0.2]}

# The random part of the bed's error alone: about BedMachine's own errbed on Helheim's trunk. The
# 3 km bed is also too shallow, which is a bias and is not drawn.
bed_error: 30
bed_error_length: 3 km
