{#- A parameter that was not given becomes a comment. -#}
{%- macro key(name, value) -%}
{{ "# " if value | string == "None" }}{{ name }}: {{ written(value) }}
{%- endmacro -%}

{%- macro written(value) -%}
{%- if value is iterable and value is not string -%}
[{% for each in value %}{{ written(each) }}{{ ", " if not loop.last }}{% endfor %}]
{%- elif value is number or value is string and value[:1] == "[" and value[-1:] == "]" -%}
{{ value }}
{%- else -%}
'{{ value | string | replace("'", "''") }}'
{%- endif -%}
{%- endmacro -%}

format_version: 1
{{ key("flowlines", flowlines) }}
{{ key("glaciers", glaciers) }}
grid:
{%- if grid | string == "None" %}
  {{ key("shape", shape) }}
  {{ key("spacing", spacing) }}
  {{ key("origin", origin) }}
{%- else %}
  {{ key("file", grid) }}
{%- endif %}
  {{ key("crs", grid_crs) }}
{{ key("closure", closure) }}
{{ key("thinning", thinning) }}
{{ key("yield_strength", yield_strength) }}
{{ key("bed_strength", bed_strength) }}
{{ key("ice_temperature", ice_temperature) }}
{{ key("sea_level", sea_level) }}
{{ key("mass_balance", mass_balance) }}
{{ key("submarine_melt", submarine_melt) }}
{{ key("thermal_forcing", thermal_forcing) }}
{{ key("runoff", runoff) }}
{{ key("start_year", start_year) }}
{{ key("end_year", end_year) }}
{{ key("time_step", time_step) }}
{{ key("save_state", save_state) }}
