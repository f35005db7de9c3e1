<dcc:result refType="gp_measuringResult1">
  {{ words("name", "Results at the points") }}
  <dcc:data>
    {% set factors = points | map(attribute="coverage_factor") | list %}
    <dcc:list refType="gp_table1">
      {{ temperatures(points | map(attribute="t90_c")) }}
      {% if points | selectattr("r_ohm") | list %}
      {{ column("basic_measuredValue", "Resistance", values(points | map(attribute="r_ohm"), "\\ohm", points | map(attribute="expanded_u_ohm"), factors, probability)) }}
      {% endif %}
      {% if its90 %}
      {{ column("t90_w", "Resistance ratio W", values(points | map(attribute="w"), "\\one", points | map(attribute="expanded_u_w"), factors, probability)) }}
      {% endif %}
      {{ column("t90_residual", "Residual", values(points | map(attribute="residual_mk") | map("from_mk"), "\\kelvin", points | map(attribute="expanded_u_mk") | map("from_mk"), factors, probability)) }}
      {{ marks("t90_fixedPoint", "Fixed point", points | map(attribute="fixed_point")) }}
      {{ marks("t90_approach", "Approach", points | map(attribute="approach")) }}
    </dcc:list>
    {% if decisions %}
    <dcc:list refType="gp_table2">
      {{ temperatures(decisions | map(attribute="point.t90_c")) }}
      {% set errors = values(decisions | map(attribute="error_mk") | map("from_mk"), "\\kelvin", decisions | map(attribute="point.expanded_u_mk") | map("from_mk"), decisions | map(attribute="point.coverage_factor"), probability) %}
      {% call column("basic_measurementError", "Error from the curve of IEC 60751", errors) %}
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
    {% endif %}
  </dcc:data>
</dcc:result>
<dcc:result refType="{{ 't90_its90' if its90 else 'gp_coefficients' }}">
  {{ words("name", "Coefficients") }}
  <dcc:data>
    {% if its90 %}
    {{ real("t90_rTpw t90_fitted" if results.thermometer.certificate.r_tpw_fitted else "t90_rTpw", "Resistance at the triple point of water", results.thermometer.r_tpw_ohm | plain, "\\ohm", "Rtpw", results.r_tpw_expanded_u_ohm and results.r_tpw_expanded_u_ohm | rounded_up) }}
    {% endif %}
    {% for equation in results.equations %}
    {% set formula = say.formula(equation) %}
    <dcc:list>
      {{ words("name", formula.title) }}
      <dcc:description>
        {% if formula.remark %}<dcc:content lang="en">{{ formula.remark }}</dcc:content>{% endif %}

        <dcc:formula><dcc:latex>{{ formula.latex }}</dcc:latex></dcc:formula>
      </dcc:description>
      {{ real("t90_subrange", "Sub-range", equation.subrange, "\\one") if its90 }}
      {% for name, value in equation.coefficients.items() %}
      {% if name == "r0_ohm" %}
      {{ real(none, "R0", value | plain, "\\ohm", "R0") }}
      {% elif its90 %}
      {{ real(none, name, value | coefficient, "\\one", name) }}
      {% else %}
      {{ real(none, name | upper, value | coefficient, "\\kelvin\\tothe{-" ~ {"a": 1, "b": 2, "c": 4}[name] ~ "}", name | upper) }}
      {% endif %}
      {% endfor %}
    </dcc:list>
    {% endfor %}
  </dcc:data>
</dcc:result>
<dcc:result refType="t90_uncertainty">
  {{ words("name", "Uncertainty across the range") }}
  <dcc:data>
    <dcc:list>
      {{ temperatures(bound.t90_c | map("exact")) }}
      {{ column("t90_uncertainty", "Expanded uncertainty", values(bound.certified.expanded_u_mk | map("rounded_up", 3) | map("from_mk"), "\\kelvin")) }}
      {{ column("t90_uncertaintyOwnRTpw", "The same with the user's own resistance at the triple point of water", values(bound.own_r_tpw.expanded_u_mk | map("rounded_up", 3) | map("from_mk"), "\\kelvin")) }}
      {{ column("t90_coverageFactor", "Coverage factor", values(bound.certified.coverage_factors, "\\one")) }}
      {{ column("t90_coverageFactorOwnRTpw", "Coverage factor with the user's own resistance at the triple point of water", values(bound.own_r_tpw.coverage_factors, "\\one")) }}
    </dcc:list>
  </dcc:data>
</dcc:result>
<dcc:result refType="t90_table">
  {{ words("name", "Resistance against temperature, computed from the coefficients") }}
  <dcc:data>
    <dcc:list>
      {{ column(none, "Temperature", values(table | map(attribute="t90_c") | map("kelvin"), "\\kelvin", table | map(attribute="expanded_u_mk") | map("from_mk"), table | map(attribute="coverage_factor"), probability)) }}
      {{ column(none, "Resistance", values(table | map(attribute="r_ohm"), "\\ohm")) }}
    </dcc:list>
  </dcc:data>
</dcc:result>
