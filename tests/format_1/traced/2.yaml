format_version: 1
flowlines: 2.csv
terminus: 8051.3
yield_strength: 120000.0
start_year: 2007.0
end_year: 2015.0
mass_balance: 2.mass_balance.csv
