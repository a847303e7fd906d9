"""The variables of BmiSermeq. The table in docs/bmi.md is made from this one."""

from sermeq._bmi.variable import Variable, by_name

SCALAR, BRANCHES, NODES = range(3)

_Row = tuple[str, str, str, str, str | None]  # The first fields of a Variable.

_FRONT_VARIABLES: list[_Row] = [
    ("__position", "m", "distance from the head", "position", "terminus"),
    ("__x_coordinate", "m", "x of the front", "x", None),
    ("__y_coordinate", "m", "y of the front", "y", None),
    ("__advance_rate", "m year-1", "dL/dt over the last step", "advance_rate", None),
    ("__calving_rate", "m year-1", "ice speed less advance rate", "calving_rate", None),
    ("__status", "1", "a `sermeq.Status`", "status", None),
    ("_ice__yield_thickness", "m", "H_y", "yield_thickness", None),
    ("_ice__speed", "m year-1", "U over the last step", "speed", "terminus_speed"),
    ("_ice__strain_rate", "year-1", "dU/dx", "strain_rate", "terminus_strain_rate"),
    ("__total_melt_rate", "m year-1", "submarine melt, with the ocean's", "melt_rate", None),
]

# fmt: off
_WHOLE_GLACIER: list[_Row] = [
    ("glacier_terminus__mass_balance_rate", "m year-1",
     "mass balance at the front, as ice", "trunk.mass_balance", "terminus_mass_balance"),
    ("glacier_terminus__submarine_melt_rate", "m year-1",
     "melt of the submerged face, besides the ocean's", "state.submarine_melt", "submarine_melt"),
    ("sea_water__thermal_forcing", "degC",
     "how far the ocean is above its freezing point", "state.thermal_forcing", "thermal_forcing"),
    ("glacier_terminus__runoff_volume_rate", "m3 year-1",
     "the glacier's whole runoff", "state.runoff", "runoff"),
    ("glacier_top_surface__mean_mass_balance_rate", "m year-1",
     "mean along the trunk; as an input, uniform", "state.mean_mass_balance", "mass_balance"),
    ("glacier_ice__yield_strength", "Pa",
     "yield strength of the ice", "state.yield_strength", "yield_strength"),
    ("glacier_bed__yield_strength", "Pa",
     "strength of the bed, without friction", "state.bed_strength", "bed_strength"),
    ("glacier_ice__temperature", "degC",
     "sets the rate factor", "state.ice_temperature", "ice_temperature"),
    ("sea_water_surface__elevation", "m",
     "sea level", "state.sea_level", "sea_level"),
    ("glacier_ice__volume", "m3",
     "of the whole network", "state.volume", None),
    ("glacier_ice__volume_above_buoyancy", "m3",
     "of the whole network", "state.volume_above_buoyancy", None),
    ("glacier_ice__sea_level_contribution", "m",
     "rise since time 0", "state.sea_level_contribution", None),
    ("glacier_ice__frontal_ablation_rate", "m3 year-1",
     "ice lost at all fronts over the last step", "state.frontal_ablation", None),
    ("glacier_ice__surface_gain_rate", "m3 year-1",
     "ice added by mass balance over the last step", "state.surface_gain", None),
    ("model__calendar_year", "1",
     "start year plus time", "state.year", None),
]

_ALONG_FLOW: list[_Row] = [
    ("glacier_bed_surface__elevation", "m",
     "bed", "nodes.bed", "bed"),
    ("glacier_top_surface__mass_balance_rate", "m year-1",
     "mass balance, as ice", "nodes.mass_balance", "mass_balance"),
    ("glacier_top_surface__elevation", "m",
     "surface; the bed where there is no ice", "nodes.surface", None),
    ("glacier_ice__thickness", "m",
     "0 seaward of the front", "nodes.thickness", None),
    ("glacier_flowline__distance", "m",
     "from the head of the node's branch", "network.distance", None),
    ("glacier_flowline__x_coordinate", "m",
     "x of the node", "network.x", None),
    ("glacier_flowline__y_coordinate", "m",
     "y of the node", "network.y", None),
    ("glacier_flowline__width", "m",
     "width of the flow", "network.width", None),
    ("glacier_flowline__branch_index", "1",
     "the node's branch; 0 is the trunk", "network.branch", None),
]
# fmt: on


def _front_rows(prefix: str, record: str) -> list[_Row]:
    return [
        (prefix + ending, units, description, f"{record}.{field}", key)
        for ending, units, description, field, key in _FRONT_VARIABLES
    ]


_GRIDS = {
    SCALAR: _front_rows("glacier_terminus", "trunk") + _WHOLE_GLACIER,
    BRANCHES: _front_rows("glacier_branch_terminus", "fronts"),
    NODES: _ALONG_FLOW,
}
VARIABLES = by_name(
    Variable(*row, grid, "int32" if row[0].endswith(("status", "index")) else "float64")
    for grid, rows in _GRIDS.items()
    for row in rows
)
