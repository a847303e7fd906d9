{%- set restarting = restart | string | lower not in ("", "none", "null") -%}

{#- A parameter that was not given becomes a comment. Stated, it would replace a restart's saved
    value. With no restart, so does one that equals its default: it could clash with another key,
    as ice_temperature does with rate_factor. Only a restart can do without flowlines. -#}
{%- macro key(name, value) -%}
{%- if name not in defaults -%}
{{ "# " if value | string == "None" }}
{%- elif restarting -%}
{{ "# " if value is sameas defaults[name] }}
{%- else -%}
{{ "# " if name != "flowlines" and value | string == defaults[name] | string
    or value is number and value == defaults[name] }}
{%- endif -%}
{{ name }}: {{ quoted(value) }}
{%- endmacro -%}

{%- macro quoted(value) -%}
{{ value if value is number else "'%s'" % (value | string | replace("'", "''")) }}
{%- endmacro -%}

format_version: 1
{{ key("flowlines", flowlines) }}
{{ key("crs", crs) }}
{{ key("terminus", terminus) }}
{{ key("surface_terminus", surface_terminus) }}
{{ key("max_spacing", max_spacing) }}
{{ key("yield_strength", yield_strength) }}
{{ key("ice_temperature", ice_temperature) }}
{{ key("rate_factor", rate_factor) }}
{{ key("ice_density", ice_density) }}
{{ key("water_density", water_density) }}
{{ key("bed_law", bed_law) }}
{{ key("bed_strength", bed_strength) }}
{{ key("friction_coefficient", friction_coefficient) }}
{{ key("sea_level", sea_level) }}
{{ key("closure", closure) }}
{{ key("allow_advance", allow_advance) }}
{{ key("thinning", thinning) }}
{{ key("mass_balance", mass_balance) }}
{{ key("mass_balance_offset", mass_balance_offset) }}
{{ key("mass_balance_trend", mass_balance_trend) }}
{{ key("terminus_mass_balance", terminus_mass_balance) }}
{{ key("submarine_melt", submarine_melt) }}
{{ key("thermal_forcing", thermal_forcing) }}
{{ key("runoff", runoff) }}
{{ key("terminus_speed", terminus_speed) }}
{{ key("terminus_strain_rate", terminus_strain_rate) }}
{{ key("start_year", start_year) }}
{{ key("end_year", end_year) }}
{{ key("time_step", time_step) }}
{{ key("restart", restart) }}
{{ key("save_state", save_state) }}
