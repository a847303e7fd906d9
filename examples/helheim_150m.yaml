# Helheim Glacier on a 150 m bed. The paths lead to a folder of data beside the checkout.
format_version: 1

topography: ../../shared/data/helheim/helheim_150m.nc
velocity: ../../shared/data/helheim/helheim_150m.nc
mass_balance: ../../shared/data/helheim/helheim_150m.nc
termini: ../../shared/data/termini/*.shp
glaciers: [175]

start_year: 2006  # the winter of 2006-07
end_year: 2014    # the winter of 2014-15
