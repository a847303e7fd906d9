"""The table of variables: each quantity that a user gives or gets, declared once.

The ranges, the readers' spellings, the results' attributes, the BMI's variables and the manual's
tables all come from it. CONTRIBUTING.md shows how to add a forcing or an output.
"""

from typing import NamedTuple

from sermeq._base.limits import ABOVE_FREEZING, MAX_LENGTH, Range


class Quantity(NamedTuple):
    """A row of the table. Spellings are parted by spaces, with the best first."""

    key: str  # its name in a config and in the results
    units: str  # "1" for a pure number, and blank for text
    long_name: str = ""
    limits: tuple[float, float] | tuple[float, float, str] | None = None  # of an input, and a hint
    columns: str = ""  # its spellings as a table's heading
    maps: str = ""  # its spellings as a netCDF variable or a GeoTIFF band
    standard_name: str = ""  # of the CF conventions
    bmi: str = ""  # its name in every component that has it
    record: str = ""  # where a `Glacier` keeps it; with `bmi`, this puts it in `BmiSermeq`
    dims: str | None = None  # its dimensions in a run's results, if they copy it from `record`
    settable: bool = False  # whether a host may set it in `BmiSermeq`
    forcing: bool = False  # whether it drives the flowline model through time; it is then settable
    anomaly: bool = False  # whether a file that calls it an anomaly must be given a base


_CHECK_FILL = "replace a fill value, or check the units"
_IN_KM = "if {value} km was meant, write {value}e3"
_STRENGTH = 1e3, 1e7, "if {value} kPa was meant, write {value}e3"
_MASS_BALANCE = -50, 50, "give metres of ice a year, not millimetres"
_ELEVATION = -9000, 9000, _CHECK_FILL
_VELOCITY = -1e6, 1e6, _CHECK_FILL
_COORDINATE = -1e8, 1e8
_POSITION = 0, MAX_LENGTH, "give the distance from the trunk's head"
_SLOPE = -1e3, 1e3, "give metres for each metre along the flow"
_YEAR = -100_000, 100_000, "give a calendar year"
_VELOCITY_MAPS = (  # Not u and v, since ITS_LIVE's v is the speed.
    "v{x} land_ice_surface_{east}ing_velocity land_ice_surface_{x}_velocity land_ice_{x}_velocity "
    "{east}ward_land_ice_velocity vel_{x} vel{x} velocity_{x} {x}_velocity {x}velsurf {u}velsurf "
    "{u}velsurfobs {u}vel land_ice_vertical_mean_{x}_velocity {x}velmean {u}bar {u}vel_mean"
)

# fmt: off
_TABLE = (
    # At each front. `BmiSermeq` has the trunk's value, and every front's under glacier_branch_.
    Quantity("terminus_position", "m", "distance from the branch's head to its front",
        columns="position terminus_position terminus front front_position", settable=True,
        bmi="glacier_terminus__position", record="fronts.position", dims="time branch"),
    Quantity("terminus_x", "m", "x coordinate of the front", columns="x x_coord easting",
        bmi="glacier_terminus__x_coordinate", record="fronts.x", dims="time branch"),
    Quantity("terminus_y", "m", "y coordinate of the front", columns="y y_coord northing",
        bmi="glacier_terminus__y_coordinate", record="fronts.y", dims="time branch"),
    Quantity("advance_rate", "m year-1", "advance of the front, mean over the last step",
        bmi="glacier_terminus__advance_rate", record="fronts.advance_rate", dims="time branch"),
    Quantity("calving_rate", "m year-1", "ice speed less advance rate",
        limits=(0, 1e9, "give no negative rate"),
        bmi="glacier_terminus__calving_rate", record="fronts.calving_rate", dims="time branch"),
    Quantity("status", "1", "what the front is doing",
        bmi="glacier_terminus__status", record="fronts.status", dims="time branch"),
    Quantity("yield_thickness", "m", "yield thickness at the front",
        bmi="glacier_terminus_ice__yield_thickness",
        record="fronts.yield_thickness", dims="time branch"),
    Quantity("terminus_speed", "m year-1", "ice speed at the front, mean over the last step",
        limits=(-1e7, 1e7), settable=True,
        bmi="glacier_terminus_ice__speed", record="fronts.speed", dims="time branch"),
    Quantity("terminus_strain_rate", "year-1", "stretching of the ice at the front, dU/dx",
        limits=(-1e5, 1e5), settable=True,
        bmi="glacier_terminus_ice__strain_rate", record="fronts.strain_rate"),
    Quantity("melt_rate", "m year-1", "melt of the submerged face, with the ocean's",
        bmi="glacier_terminus__total_melt_rate", record="fronts.melt_rate", dims="time branch"),
    Quantity("retreat_volume_rate", "m3 year-1", "ice that the front passed in the last step",
        bmi="glacier_terminus__retreat_volume_rate",
        record="fronts.retreat_volume_rate", dims="time branch"),

    # The forcings. Each has one value at a time for all fronts.
    Quantity("terminus_mass_balance", "m year-1", "mass balance at the front, as ice",
        limits=_MASS_BALANCE, forcing=True, anomaly=True,
        columns="terminus_mass_balance terminus_smb smb mass_balance surface_mass_balance mb",
        bmi="glacier_terminus__mass_balance_rate",
        record="fronts.mass_balance", dims="time branch"),
    Quantity("submarine_melt", "m year-1", "melt of the submerged face, besides the ocean's",
        limits=(0, 1e5, "give a melt rate that is not negative"), forcing=True,
        columns="submarine_melt submarine_melt_rate melt melt_rate",
        bmi="glacier_terminus__submarine_melt_rate", record="state.submarine_melt"),
    Quantity("thermal_forcing", ABOVE_FREEZING, "how far the ocean is above its freezing point",
        limits=(-5, 30, "give how far the water is above freezing, not kelvin"), forcing=True,
        columns="thermal_forcing ocean_thermal_forcing tf",
        maps="thermal_forcing tf ismip6_2dThermalForcing",
        bmi="sea_water__thermal_forcing", record="state.thermal_forcing"),
    Quantity("runoff", "m3 year-1", "the glacier's whole runoff",
        limits=(0, 1e13, "give the water that leaves the ice, as a positive volume"), forcing=True,
        columns="runoff subglacial_runoff subglacial_discharge",
        bmi="glacier_terminus__runoff_volume_rate", record="state.runoff"),

    # Of the whole glacier.
    Quantity("mean_mass_balance", "m year-1", "mean mass balance along the trunk", settable=True,
        bmi="glacier_top_surface__mean_mass_balance_rate",
        record="state.mean_mass_balance", dims="time"),
    Quantity("yield_strength", "Pa", "yield strength of the ice", _STRENGTH, settable=True,
        bmi="glacier_ice__yield_strength", record="state.yield_strength", dims=""),
    Quantity("bed_strength", "Pa", "strength of the bed, without friction", _STRENGTH,
        bmi="glacier_bed__yield_strength", record="state.bed_strength", dims="", settable=True),
    Quantity("ice_temperature", "degC", "temperature of the ice",
        limits=(-80, 0, "give degrees Celsius, no warmer than melting"), settable=True,
        bmi="glacier_ice__temperature", record="state.ice_temperature", dims=""),
    Quantity("sea_level", "m", "sea level", _ELEVATION, settable=True,
        bmi="sea_water_surface__elevation", record="state.sea_level", dims=""),
    Quantity("ice_density", "kg m-3", "density of ice", (700, 950),
        record="state.ice_density", dims=""),
    Quantity("volume", "m3", "volume of ice",
        bmi="glacier_ice__volume", record="state.volume", dims="time"),
    Quantity("volume_above_buoyancy", "m3", "volume of ice above buoyancy",
        bmi="glacier_ice__volume_above_buoyancy",
        record="state.volume_above_buoyancy", dims="time"),
    Quantity("sea_level_contribution", "m", "sea-level rise since the start",
        bmi="glacier_ice__sea_level_contribution",
        record="state.sea_level_contribution", dims="time"),
    Quantity("committed_sea_level_contribution", "m",
        "sea-level rise that the retreat commits, once all its thinning is done",
        bmi="glacier_ice__committed_sea_level_contribution",
        record="state.committed_sea_level_contribution", dims="time"),
    Quantity("thinning_volume_rate", "m3 year-1", "ice lost to thinning in the last step",
        bmi="glacier_ice__thinning_volume_rate", record="state.thinning_volume_rate", dims="time"),
    Quantity("imposed_volume_change", "m3", "ice added since the start by what a host has set",
        bmi="glacier_ice__imposed_volume_change", record="state.imposed_volume_change"),
    Quantity("frontal_ablation", "m3 year-1", "ice lost at fronts in the last step",
        bmi="glacier_ice__frontal_ablation_rate", record="state.frontal_ablation", dims="time"),
    Quantity("surface_gain", "m3 year-1", "ice added by mass balance in the last step",
        bmi="glacier_ice__surface_gain_rate", record="state.surface_gain", dims="time"),
    Quantity("year", "1", "calendar year, with its fraction",
        bmi="model__calendar_year", record="state.year"),
    Quantity("surface_misfit", "m", "RMS misfit of the fitted surface on the trunk"),

    # Along the flowlines, or on a map.
    Quantity("bed", "m", "bed elevation", _ELEVATION, standard_name="bedrock_altitude",
        columns="bed bed_elevation bed_elev bed_height bed_topography bedrock bedrock_elevation "
            "z_bed bed_h topg",
        maps="bed topg bedrock_altitude bed_elevation bed_topography bedrock",
        bmi="glacier_bed_surface__elevation", record="nodes.bed", dims="node", settable=True),
    Quantity("mass_balance", "m year-1", "surface mass balance, as ice",
        limits=_MASS_BALANCE, forcing=True, anomaly=True,
        columns="smb mass_balance surface_mass_balance mb",
        maps="smb smb_rec smbcorr gld acabf climatic_mass_balance surface_mass_balance "
            "mass_balance land_ice_surface_specific_mass_balance_flux "
            "land_ice_surface_specific_mass_balance_rate "
            "land_ice_lwe_surface_specific_mass_balance_rate smb_ref smb_clim",
        bmi="glacier_top_surface__mass_balance_rate", record="nodes.mass_balance"),
    Quantity("mass_balance_anomaly", "m year-1",
        columns="asmb dsmb smb_anomaly mass_balance_anomaly smb_anom anomaly anom",
        maps="asmb smb_anomaly dsmb acabf_anomaly acabf-anomaly climatic_mass_balance_anomaly"),
    Quantity("surface", "m", "ice surface, or the bed where there is no ice", _ELEVATION,
        columns="surface surface_elevation surface_elev surface_height ice_surface surf z_surface "
            "surface_h usurf",
        maps="surface usurf usrf surface_altitude surface_elevation",
        bmi="glacier_top_surface__elevation", record="nodes.surface", dims="time node"),
    Quantity("thickness", "m", "ice thickness", (-1e-6, 10_000, "write 0 where there is no ice"),
        columns="thickness thick thk", maps="thickness thk lithk land_ice_thickness ice_thickness",
        standard_name="land_ice_thickness",
        bmi="glacier_ice__thickness", record="nodes.thickness", dims="time node"),
    Quantity("node_volume", "m3", "counted ice within half a cell of the node",
        bmi="glacier_flowline__ice_volume", record="nodes.volume"),
    Quantity("distance", "m", "distance from the branch's head", _COORDINATE,
        columns="distance dist arc_length along_flow_distance distance_along_flowline",
        bmi="glacier_flowline__distance", record="network.distance", dims="node"),
    Quantity("x", "m", "x coordinate of the node", _COORDINATE,
        columns="x x_coord x_coordinate easting",
        bmi="glacier_flowline__x_coordinate", record="network.x", dims="node"),
    Quantity("y", "m", "y coordinate of the node", _COORDINATE,
        columns="y y_coord y_coordinate northing",
        bmi="glacier_flowline__y_coordinate", record="network.y", dims="node"),
    Quantity("width", "m", "width of the flow", (1e-3, 1e7, "give a positive width"),
        columns="width widths glacier_width",
        bmi="glacier_flowline__width", record="network.width", dims="node"),
    Quantity("node_branch", "1", "index of the node's branch",
        bmi="glacier_flowline__branch_index", record="network.branch", dims="node"),
    Quantity("counted_width", "m", "width whose ice is counted",
        limits=(0, 1e7, "give a part of the width, or 0"), columns="counted_width"),
    Quantity("branch", "1", "branch index",
        columns="branch branch_name branch_id flowline flowline_id line line_number line_id"),
    Quantity("branch_name", "", "branch name; the trunk is first"),
    Quantity("bed_error", "m", limits=(0, 9000, "give one standard deviation, in metres"),
        columns="bed_error errbed bed_uncertainty", maps="errbed bed_error bed_uncertainty"),
    Quantity("half_width", "m", limits=(1e-3, 1e7, "give a positive width"), columns="half_width"),
    Quantity("water_depth", "m", limits=_ELEVATION, columns="water_depth"),
    Quantity("longitude", "degree", limits=(-360, 360), columns="longitude lon long"),
    Quantity("latitude", "degree", limits=(-90, 90), columns="latitude lat"),
    Quantity("mask", "1", maps="mask ice_mask icemask"),
    Quantity("geoid", "m", maps="geoid geoid_height_above_reference_ellipsoid geoid_height"),

    # On a host's raster or mesh.
    Quantity("vx", "m year-1", "modelled velocity along x", _VELOCITY,
        maps=_VELOCITY_MAPS.format(x="x", u="u", east="east"),
        standard_name="land_ice_vertical_mean_x_velocity",
        bmi="glacier_ice_flow__x_component_of_velocity"),
    Quantity("vy", "m year-1", "modelled velocity along y", _VELOCITY,
        maps=_VELOCITY_MAPS.format(x="y", u="v", east="north"),
        standard_name="land_ice_vertical_mean_y_velocity",
        bmi="glacier_ice_flow__y_component_of_velocity"),
    Quantity("speed", "m year-1", "speed of the ice, or of the nearest ice", (0, 1e6, _CHECK_FILL),
        columns="speed ice_speed surface_speed velocity surface_velocity vel",
        maps="speed v vv velsurf_mag land_ice_surface_velocity_magnitude"),
    Quantity("runoff_flux", "m year-1", "runoff for each m2 of submerged face",
        limits=(0, 1e7, "give the runoff for each m2 of face, as a positive rate"),
        maps="runoff_flux basin_runoff", bmi="glacier_terminus__runoff_flux"),
    Quantity("bed_slope", "1", "rise of the bed along the flow", _SLOPE),
    Quantity("thickness_slope", "1", limits=_SLOPE),
    Quantity("strain_rate", "year-1", limits=(-1e5, 1e5)),
    Quantity("retreat_rate", "m year-1",
        "retreat rate of a front in this cell: calving less speed"),
    Quantity("potential_calving_rate", "m year-1", "calving rate of a front in any marine cell",
        bmi="glacier_terminus__potential_calving_rate"),
    Quantity("potential_retreat_rate", "m year-1", "potential calving rate less the ice's speed",
        bmi="glacier_terminus__potential_retreat_rate"),
    Quantity("thickness_ratio", "1", "ice thickness over yield thickness, on all the ice",
        bmi="glacier_terminus_ice__thickness_to_yield_thickness_ratio"),

    # Of many outlets beneath a host's raster.
    Quantity("bed_change", "m", "rise of the bed since the start",
        limits=(-2000, 2000, "give the change of the bed, and not the bed itself"),
        bmi="glacier_bed_surface__elevation_change"),
    Quantity("retreat_loss_rate", "m year-1", "ice that the fronts passed, over the whole cell",
        bmi="glacier_ice__retreat_loss_rate"),
    Quantity("thinning_loss_rate", "m year-1", "thinning inland, over the whole cell",
        bmi="glacier_ice__thinning_loss_rate"),
    Quantity("extra_discharge", "m3 year-1", "both losses, in the cell of the front that they pass",
        bmi="glacier_terminus__extra_discharge_volume_rate"),
    Quantity("cleared_fraction", "1", "share of the cell that the retreat has cleared",
        bmi="glacier_ice__cleared_area_fraction"),
    Quantity("total_retreat_volume_rate", "m3 year-1", "ice that all the fronts passed",
        bmi="glacier_ice__retreat_volume_rate"),
    Quantity("unplaced_volume_rate", "m3 year-1", "loss that is off the raster, or finds no ice",
        bmi="glacier_ice__unplaced_volume_rate"),
    Quantity("outlet_id", "1", "the outlet's id if that is a number, and else -1",
        bmi="glacier_outlet__id"),

    # Of the shelfy-stream model.
    Quantity("friction", "Pa", "friction coefficient beta, for speeds in m year-1"),
    Quantity("observed_vx", "m year-1", "observed velocity along x",
        standard_name="land_ice_surface_x_velocity"),
    Quantity("observed_vy", "m year-1", "observed velocity along y",
        standard_name="land_ice_surface_y_velocity"),
    Quantity("basal_stress", "Pa", "drag of the bed on grounded ice",
        standard_name="land_ice_basal_drag"),
    Quantity("thickness_change", "m year-1", "observed rate of thickening",
        limits=(-500, 500, "give metres a year"), standard_name="tendency_of_land_ice_thickness",
        maps="dhdt dlithkdt tendency_of_land_ice_thickness"),
    Quantity("distance_inland", "m", "distance inland from the front"),
    Quantity("basal_melt", "m year-1", "melt of the base, as ice, afloat or not",
        limits=(-50, 1e4, _MASS_BALANCE[2]), bmi="glacier_bottom_surface__melt_rate"),
    Quantity("area_fraction", "1", "share of the cell that ice covers",
        bmi="glacier_ice__area_fraction"),
    Quantity("grounded_fraction", "1", "share of the cell's ice that is grounded",
        bmi="glacier_ice__grounded_fraction"),
    Quantity("signed_distance", "m", "distance from the front; negative behind it",
        bmi="glacier_terminus__signed_distance"),
    Quantity("surface_gain_volume", "m3", "ice added by mass balance since the start",
        bmi="glacier_ice__surface_gain_volume"),
    Quantity("inflow_volume", "m3", "ice gained through the edge since the start",
        bmi="glacier_ice__inflow_volume"),
    Quantity("basal_melt_volume", "m3", "ice melted from the base since the start",
        bmi="glacier_ice__basal_melt_volume"),
    Quantity("calved_volume", "m3", "ice calved since the start", bmi="glacier_ice__calved_volume"),

    # Of an ensemble. A row total_KEY or group_KEY has the output KEY summed over glaciers.
    Quantity("crs", "", "projection of x and y"),
    Quantity("tributary_position", "m", "distance from the tributary's head to its front"),
    Quantity("total_volume_above_buoyancy", "m3", "volume above buoyancy of all glaciers"),
    Quantity("total_sea_level_contribution", "m",
        "sea-level rise from all glaciers since the start"),
    Quantity("central_sea_level_contribution", "m",
        "sea-level rise since the start, in the central run"),
    Quantity("total_central_sea_level_contribution", "m",
        "rise from all glaciers, in the central run"),
    Quantity("group_central_sea_level_contribution", "m",
        "rise from the group, in the central run"),
    Quantity("total_committed_sea_level_contribution", "m",
        "rise that all glaciers' retreat commits, once all its thinning is done"),
    Quantity("group_committed_sea_level_contribution", "m",
        "rise that the group's retreat commits, once all its thinning is done"),
    Quantity("central_committed_sea_level_contribution", "m",
        "rise that the retreat commits, in the central run"),
    Quantity("total_central_committed_sea_level_contribution", "m",
        "rise that all glaciers' retreat commits, in the central run"),
    Quantity("group_central_committed_sea_level_contribution", "m",
        "rise that the group's retreat commits, in the central run"),
    Quantity("central_terminus_position", "m",
        "distance from the trunk's head to its front, in the central run"),
    Quantity("observed_year", "1", "year of the observed front"),
    Quantity("observed_position", "m", "distance from the trunk's head to the observed front"),
    Quantity("mean_terminus_change", "m", "mean advance of all trunks' fronts since the start"),
    Quantity("share_on_land", "1", "share of the glaciers whose trunk's front has reached land"),
    Quantity("group_sea_level_contribution", "m", "sea-level rise from the group since the start"),
    Quantity("group_terminus_change", "m",
        "mean advance of the group's trunks' fronts since the start"),
    Quantity("group_share_on_land", "1", "share of the group whose trunk's front has reached land"),
    Quantity("glacier_group", "", "the glacier's group; empty if it has none"),
    Quantity("reference_change", "m",
        "advance of the group's fronts since the start, in the reference"),
    Quantity("reference_change_to_shore", "m", "its mean, if each front stopped at its shore"),
    Quantity("distance_to_shore", "m", "distance inland from the trunk's first front to land"),
    Quantity("year_on_land", "1", "year by which the trunk's front reached land"),
    Quantity("year_at_head", "1", "year by which the trunk's front reached the head of its data"),
    Quantity("year_at_end", "1",
        "year by which the trunk's front reached the seaward end of its data"),
    Quantity("year_at_tributary_head", "1", "year by which a tributary's front reached its head"),
    Quantity("year_held_back", "1", "year by which net melt held the trunk's front back"),
    Quantity("variance_share", "1", "share of the variance of the last sea-level contribution"),
    Quantity("terminus_variance_share", "1", "share of the variance of the trunk's last front"),
    Quantity("total_variance_share", "1", "share of the variance of the last total contribution"),
    Quantity("fitted_strength", "Pa",
        "strength of the ice, or of the bed, that best matches the surface"),
    Quantity("lacks_runoff", "1",
        "1 if the table of runoff lacks the glacier, which then takes none from it"),
    Quantity("fronts_scored", "1", "number of observed fronts that were scored"),
    Quantity("bias", "m", "mean of the members' fronts less the observed one"),
    Quantity("mae", "m", "mean absolute error of the mean of the members' fronts"),
    Quantity("crps", "m", "continuous ranked probability score of the front"),
    Quantity("coverage", "1", "share of observed fronts within the central 95 % of members"),
    Quantity("observed_rate", "m year-1", "trend of the observed fronts; retreat is negative"),
    Quantity("fast_rate", "m year-1", "trend that the fastest-retreating 5 % of members reach"),
    Quantity("overshoot", "m year-1", "observed_rate less fast_rate"),
    Quantity("glaciers_judged", "1", "number of glaciers with more than two observed fronts"),
    Quantity("bound_fraction", "1", "share of those glaciers whose overshoot is not negative"),
    Quantity("median_overshoot", "m year-1", "median of the glaciers' overshoots"),
    Quantity("failure", "", "why the glacier has no results; empty if it has"),

    # The other numbers that a config or a function takes.
    Quantity("terminus", "m", limits=_POSITION),
    Quantity("surface_terminus", "m", limits=_POSITION),
    Quantity("max_spacing", "m", limits=(1, MAX_LENGTH)),
    Quantity("max_length", "m", limits=(5e3, 1000e3, _IN_KM)),
    Quantity("smoothing", "m", limits=(0, 10e3)),
    Quantity("max_tongue", "m", limits=(0, MAX_LENGTH)),
    Quantity("loss_year_ends", "1", limits=(1, 12, "give a month's number, such as 6 for June")),
    Quantity("friction_coefficient", "1", limits=(0, 1, "0.01 is usual")),
    Quantity("rate_factor", "Pa-3 s-1", limits=(1e-30, 1e-20, "give it per second, as in 3.5e-25")),
    Quantity("water_density", "kg m-3", limits=(990, 1100)),
    Quantity("mass_balance_offset", "m year-1", limits=_MASS_BALANCE),
    Quantity("mass_balance_trend", "m year-2",
        limits=(-5, 5, "give each year's change, in metres of ice")),
    Quantity("bed_error_length", "m", limits=(100, 1000e3, _IN_KM)),
    Quantity("min_thickness", "m", limits=(0, 1000)),
    Quantity("flotation_tolerance", "1", limits=(0, 1, "give a share, such as 0.05")),
    Quantity("max_calving_rate", "m year-1", limits=(1, 1e9)),
    Quantity("spacing", "m", limits=(1e-3, 1e7, "give a positive spacing")),
    Quantity("origin", "m", limits=_COORDINATE),
    Quantity("margin", "m", limits=(1e3, 1e6, _IN_KM)),
    Quantity("friction_exponent", "1", limits=(0, 1, "for a cubic law, give 0.333")),
    Quantity("threshold_speed", "m year-1", limits=(1e-3, 1e6)),
    Quantity("enhancement", "1", limits=(1e-3, 1e3, "give a factor near 1")),
    Quantity("smoothness_weight", "m4 year-2", limits=(0, 1e20, "give zero or more")),
    Quantity("divergence_weight", "1", limits=(0, 1e12, "give zero or more")),
    Quantity("max_iterations", "1", limits=(1, 1e6, "give a positive count")),
    Quantity("relaxation", "year", limits=(0, 1000, "give a length of time, in years")),
    Quantity("velocity_year", "1", limits=_YEAR),
    Quantity("start_year", "1", limits=_YEAR),
    Quantity("end_year", "1", limits=_YEAR),
    Quantity("time_step", "year", limits=(1e-6, 1e6, "give a positive step, in years")),
)
# fmt: on

QUANTITIES = {row.key: row for row in _TABLE}
FORCINGS = tuple(row.key for row in _TABLE if row.forcing)
RANGES = {
    row.key: Range(*row.limits[:2], "" if row.units == "1" else row.units, *row.limits[2:])
    for row in _TABLE
    if row.limits
}


def column_spellings(*keys: str) -> dict[str, list[str]]:
    """The headings under which a table may give each of these quantities, the best first."""
    return {key: QUANTITIES[key].columns.split() for key in keys}


def map_spellings(*keys: str) -> dict[str, list[str]]:
    """The names under which a grid may give each of these quantities, the best first."""
    return {key: QUANTITIES[key].maps.split() for key in keys}
