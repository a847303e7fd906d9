{#- A parameter at its default becomes a comment. Stated, it would replace a restart's saved value,
    or clash with another key, as ice_temperature does with rate_factor. -#}
{%- macro key(name, value, default=None) -%}
{{ "# " if value | string == default | string or value == default }}{{ name }}: {{ quoted(value) }}
{%- endmacro -%}

{%- macro quoted(value) -%}
{{ value if value is number else "'%s'" % (value | string | replace("'", "''")) }}
{%- endmacro -%}

{%- set restarting = restart | string | lower not in ("", "none", "null") -%}

format_version: 1
{{ key("flowlines", flowlines, "example:helheim_network.csv" if restarting else None) }}
{{ key("terminus", terminus) }}
{{ key("max_spacing", max_spacing, 5000.0) }}
{{ key("yield_strength", yield_strength, 150000.0) }}
{{ key("ice_temperature", ice_temperature, -10.0) }}
{{ key("rate_factor", rate_factor) }}
{{ key("ice_density", ice_density, 920.0) }}
{{ key("water_density", water_density, 1020.0) }}
{{ key("bed_law", bed_law, "constant") }}
{{ key("bed_strength", bed_strength) }}
{{ key("friction_coefficient", friction_coefficient, 0.01) }}
{{ key("sea_level", sea_level, 0.0) }}
{{ key("closure", closure, "balance") }}
{{ key("mass_balance", mass_balance) }}
{{ key("mass_balance_offset", mass_balance_offset, 0.0) }}
{{ key("mass_balance_trend", mass_balance_trend, 0.0) }}
{{ key("terminus_mass_balance", terminus_mass_balance) }}
{{ key("submarine_melt", submarine_melt) }}
{{ key("terminus_speed", terminus_speed) }}
{{ key("terminus_strain_rate", terminus_strain_rate) }}
{{ key("start_year", start_year, 2006.0) }}
{{ key("end_year", end_year) }}
{{ key("time_step", time_step, 0.25) }}
{{ key("restart", restart) }}
{{ key("save_state", save_state) }}
