<dcc:result refType="gp_measuringResult1">
  {{ words("name", say.points_title(results.adjustments[-1])) }}
  <dcc:data>
    {{ tables_of(results.adjustments[-1]) }}
  </dcc:data>
</dcc:result>
{% if working %}
<dcc:result refType="t90_workingCurrent">
  {{ words("name", "Results at the working current") }}
  <dcc:data>
    {{ real(none, "Working current", working.current_ma | plain, "\\milli\\ampere") }}
    {{ real(none, "Resistance at the triple point of water, at that current", working.r_tpw_ohm | plain, "\\ohm") }}
    <dcc:list>
      {{ temperatures(heated | map(attribute="point.t90_c")) }}
      {{ column(none, "Self-heating", values(heated | map(attribute="self_heating_mk") | map("from_mk"), "\\kelvin")) }}
      {{ column(none, "Resistance ratio at that current", values(heated | map(attribute="w"), "\\one")) }}
    </dcc:list>
  </dcc:data>
</dcc:result>
{% endif %}
{% if changes %}
<dcc:result refType="t90_change">
  {{ words("name", say.changes_title(content)) }}
  {{ words("description", say.changes(content)) }}
  <dcc:data>
    <dcc:list>
      {{ temperatures(changes | map(attribute="t90_c")) }}
      {{ column("t90_change", "Change", differences(changes, "change_mk", probability)) }}
    </dcc:list>
  </dcc:data>
</dcc:result>
{% endif %}
{% if curve %}
<dcc:result refType="{{ curve.equations[0].ref_type }}">
  {{ words("name", "Coefficients") }}
  <dcc:data>
    {% if its90 %}
    {{ real("t90_rTpw t90_fitted" if curve.thermometer.certificate.r_tpw_fitted else "t90_rTpw", "Resistance at the triple point of water", curve.thermometer.r_tpw_ohm | plain, "\\ohm", "Rtpw", curve.r_tpw_expanded_u_ohm and curve.r_tpw_expanded_u_ohm | rounded_up) }}
    {% endif %}
    {% for equation in curve.equations %}
    <dcc:list>
      {{ words("name", equation.title) }}
      <dcc:description>
        {% if equation.remark %}<dcc:content lang="en">{{ equation.remark }}</dcc:content>{% endif %}

        <dcc:formula><dcc:latex>{{ equation.latex }}</dcc:latex></dcc:formula>
      </dcc:description>
      {{ real("t90_subrange", "Sub-range", equation.subrange, "\\one") if its90 }}
      {% for each in equation.coefficients %}
      {% if each.in_ohms %}
      {{ real(none, each.label, each.value | plain, "\\ohm", each.label) }}
      {% else %}
      {{ real(none, each.label, each.value | coefficient, "\\kelvin\\tothe{" ~ each.kelvin_power ~ "}" if each.kelvin_power else "\\one", each.label) }}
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
      {% if bound.own_r_tpw %}
      {{ column("t90_uncertaintyOwnRTpw", "The same with the user's own resistance at the triple point of water", values(bound.own_r_tpw.expanded_u_mk | map("rounded_up", 3) | map("from_mk"), "\\kelvin")) }}
      {% endif %}
      {{ column("t90_coverageFactor", "Coverage factor", values(bound.certified.coverage_factors, "\\one")) }}
      {% if bound.own_r_tpw %}
      {{ column("t90_coverageFactorOwnRTpw", "Coverage factor with the user's own resistance at the triple point of water", values(bound.own_r_tpw.coverage_factors, "\\one")) }}
      {% endif %}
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
{% endif %}
