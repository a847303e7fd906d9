data_folder: ../../shared/data  # or SERMEQ_DATA. docs/glacier.md gives the sources and the result.
topography: {file: ["data:columbia/bed.tif", "data:columbia/dem_Columbia.tif"], units: m}
flowlines: data:columbia/centerline.geojson
termini: {file: "data:columbia/termini.geojson", where: {full: 1, valid: 1}}
start_year: 1985
end_year: 2004
closure: no_inflow  # With the next line, this makes the bound. The default fit does not.
bed_strength: fit
ice_temperature: 0  # Columbia Glacier, Alaska, is temperate. Colder ice does not bound it.
