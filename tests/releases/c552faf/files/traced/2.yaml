format_version: 1
flowlines: 2.csv
terminus: 19950.0
crs: EPSG:3413
start_year: 2007.123287671233
end_year: 2013.123287671233
yield_strength: 225143.1807109237
mass_balance: 2.mass_balance.csv
