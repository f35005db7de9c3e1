{# The tables of the points and of their conformity, for one state of adjustment. #}
{% from "dcc_parts.xml" import column, differences, marks, temperatures, values, words %}
{% set verdicts = {"pass": "pass", "conditional pass": "conditionalPass", "conditional fail": "conditionalFail", "fail": "fail"} %}

{% macro point_table(points, probability) %}
{% set factors = points | map(attribute="coverage_factor") | list %}
{% set shown, fitted = points[0].indicated_c is not none, points[0].residual_mk is not none %}
{# Without a slope, a resistance has its U as a temperature only. #}
{% set elsewhere = shown or fitted or points | selectattr("expanded_u_ohm") | list or points | selectattr("expanded_u_w") | list | length == points | length %}
<dcc:list refType="gp_table1">
  {{ temperatures(points | map(attribute="t90_c"), expanded_u=() if elsewhere else points | map(attribute="expanded_u_mk") | map("from_mk"), factors=factors, probability=probability) }}
  {% if shown %}
  {{ temperatures(points | map(attribute="indicated_c"), "basic_measuredValue", "Indication") }}
  {{ column("basic_measurementError", "Error", differences(points, "error_mk", probability)) }}
  {% endif %}
  {% if points | selectattr("r_ohm") | list %}
  {{ column("basic_measuredValue", "Resistance", values(points | map(attribute="r_ohm"), "\\ohm", points | map(attribute="expanded_u_ohm"), factors, probability)) }}
  {% endif %}
  {% if points | selectattr("w") | list %}
  {{ column("t90_w", "Resistance ratio W", values(points | map(attribute="w"), "\\one", points | map(attribute="expanded_u_w") if elsewhere else (), factors, probability)) }}
  {% endif %}
  {{ column("t90_residual", "Residual", differences(points, "residual_mk", probability)) if fitted }}
  {{ marks("t90_fixedPoint", "Fixed point", points | map(attribute="fixed_point")) }}
  {{ marks("t90_approach", "Approach", points | map(attribute="approach")) }}
</dcc:list>
{%- endmacro %}

{% macro decision_table(decisions, name, probability) %}
<dcc:list refType="gp_table2">
  {{ temperatures(decisions | map(attribute="point.t90_c")) }}
  {% set errors = values(decisions | map(attribute="error_mk") | map("from_mk"), "\\kelvin", decisions | map(attribute="point.expanded_u_mk") | map("from_mk"), decisions | map(attribute="point.coverage_factor"), probability) %}
  {% call column("basic_measurementError", name, errors) %}
  <dcc:measurementMetaData>
    <dcc:metaData refType="basic_conformity">
      {{ words("declaration", "Conformity at each point") }}
      <dcc:conformityXMLList>{% for each in decisions %}{{ verdicts[each.verdict] }}{{ " " if not loop.last }}{% endfor %}</dcc:conformityXMLList>
      <dcc:data>
        {% for kind in ("acceptance", "tolerance") %}
        {% set limits = decisions | map(attribute=kind ~ "_mk") | map("from_mk") | list %}
        {{ column("basic_" ~ kind ~ "LimitLower", "Lower " ~ kind ~ " limit", values(limits | map("negative"), "\\kelvin")) }}
        {{ column("basic_" ~ kind ~ "LimitUpper", "Upper " ~ kind ~ " limit", values(limits, "\\kelvin")) }}
        {% endfor %}
      </dcc:data>
    </dcc:metaData>
  </dcc:measurementMetaData>
  {% endcall %}

</dcc:list>
{%- endmacro %}
