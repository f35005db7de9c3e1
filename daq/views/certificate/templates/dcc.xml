<?xml version="1.0" encoding="utf-8"?>
{% from "dcc_parts.xml" import column, condition, contact, differences, optional, real, serial_number, software, statement, temperatures, values, words %}
{% from "dcc_points.xml" import decision_table, point_table, verdicts %}
{% set probability, conformity = results.coverage_probability, content.conformity %}
{% macro tables_of(adjustment) %}
{{ point_table(points | selectattr("adjustment", "eq", adjustment) | list, probability) }}
{% set decided = decisions | selectattr("point.adjustment", "eq", adjustment) | list %}
{{ decision_table(decided, "Error from the curve of IEC 60751" if conformity.specification else "Error", probability) if decided }}
{%- endmacro %}
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.3.0">
<dcc:administrativeData>
  <dcc:dccSoftware>{{ software(release) }}</dcc:dccSoftware>
  <dcc:refTypeDefinitions>
    <dcc:refTypeDefinition>
      {{ words("name", "t90's own refTypes, which follow no published convention") }}
      <dcc:description><dcc:content lang="en">{% for name, meaning in vocabulary.MEANINGS.items() %}{{ name }}: {{ meaning }}.{{ "\n" if not loop.last }}{% endfor %}</dcc:content></dcc:description>
      <dcc:namespace>{{ vocabulary.PREFIX }}</dcc:namespace>
      <dcc:link>{{ vocabulary.LINK }}</dcc:link>
    </dcc:refTypeDefinition>
  </dcc:refTypeDefinitions>
  <dcc:coreData>
    <dcc:countryCodeISO3166_1>{{ job.laboratory.country or "ZZ" }}</dcc:countryCodeISO3166_1>
    <dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
    <dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
    <dcc:uniqueIdentifier>{{ ["DRAFT" if content.draft, job.number] | select | join(" ") }}</dcc:uniqueIdentifier>
    {% if job.order_number %}
    <dcc:identifications>
      <dcc:identification refType="t90_orderNumber"><dcc:issuer>customer</dcc:issuer><dcc:value>{{ job.order_number }}</dcc:value>{{ words("name", "Order number") }}</dcc:identification>
    </dcc:identifications>
    {% endif %}
    {{ optional("receiptDate", job.received) }}
    <dcc:beginPerformanceDate>{{ content.start or content.issued }}</dcc:beginPerformanceDate>
    <dcc:endPerformanceDate>{{ content.end or content.issued }}</dcc:endPerformanceDate>
    <dcc:performanceLocation>{{ "other" if job.performed_at else "laboratory" }}</dcc:performanceLocation>
    <dcc:issueDate>{{ content.issued }}</dcc:issueDate>
    {% if job.replaces %}
    <dcc:reportAmendedSubstituted><dcc:typeOfChange>substituted</dcc:typeOfChange>{{ optional("replacedUniqueIdentifier", job.replaces) }}</dcc:reportAmendedSubstituted>
    {% endif %}
  </dcc:coreData>
  <dcc:items>
    <dcc:item>
      {{ words("name", content.item) }}
      {{ words("description", job.item.condition) if job.item.condition }}
      {% if job.item.manufacturer %}<dcc:manufacturer>{{ words("name", job.item.manufacturer) }}</dcc:manufacturer>{% endif %}

      {{ optional("model", job.item.model) }}
      {{ serial_number(serial) | indent(6) }}
    </dcc:item>
  </dcc:items>
  <dcc:calibrationLaboratory>
    <dcc:contact>
      {{ contact(job.laboratory) }}
    </dcc:contact>
  </dcc:calibrationLaboratory>
  <dcc:respPersons>
    <dcc:respPerson><dcc:person>{{ words("name", job.authorised_by) }}</dcc:person><dcc:role>Authorised the certificate</dcc:role><dcc:mainSigner>true</dcc:mainSigner></dcc:respPerson>
    {% if job.performed_by %}
    <dcc:respPerson><dcc:person>{{ words("name", job.performed_by) }}</dcc:person><dcc:role>Performed the calibration</dcc:role></dcc:respPerson>
    {% endif %}
  </dcc:respPersons>
  <dcc:customer>
    {{ contact(job.customer) }}
  </dcc:customer>
  <dcc:statements>
    {% for reason in content.draft %}
    {{ statement("t90_draft", "DRAFT: this is not a valid certificate. " ~ reason.text) }}
    {% endfor %}
    {{ statement("t90_simulated", "The readings were simulated.") if content.simulated }}
    {{ statement("t90_undated", "The date of issue stands in for the dates of the work, which are not known.") if not content.start }}
    {% for lacking in results.unstated %}
    {{ statement("t90_unstated", "The uncertainty lacks an input.", lacking | string) }}
    {% endfor %}
    {{ statement("t90_amendment", "What was changed, and why: " ~ job.amendment) if job.amendment }}
    {{ statement(none, say.scope(content)) }}
    {{ statement(none, say.hysteresis(content)) }}
    {{ statement(none, say.of_the_results(content)) if say.of_the_results(content) }}
    {{ statement(none, say.of_the_table(content)) if curve and say.of_the_table(content) }}
    {{ statement(none, "Traceability: " ~ job.traceability) if job.traceability }}
    {{ statement(none, "Performed at: " ~ job.performed_at) if job.performed_at }}
    {{ statement(none, "Remarks: " ~ job.remarks) if job.remarks }}
    {% if curve %}
    <dcc:statement refType="basic_validityRange">
      {{ words("declaration", "The calibration holds within this range.") }}
      <dcc:data>
        {{ real("basic_validityRangeMin", "Lower limit", curve.thermometer.limits_c[0] | exact | kelvin | plain, "\\kelvin") | indent(8) }}
        {{ real("basic_validityRangeMax", "Upper limit", curve.thermometer.limits_c[1] | exact | kelvin | plain, "\\kelvin") | indent(8) }}
      </dcc:data>
    </dcc:statement>
    {% endif %}
    {% if conformity %}
    {% set verdict = conformity.verdict(results.adjustments[-1]) %}
    <dcc:statement refType="basic_conformity">
      {% if job.tolerance_class %}
      <dcc:norm>IEC 60751</dcc:norm>
      <dcc:reference>Class {{ job.tolerance_class }}</dcc:reference>
      {% endif %}
      {{ words("declaration", say.specification(content) ~ " Decision rule: " ~ say.rule(content) ~ " " ~ say.verdict(content)) }}
      {{ optional("conformity", verdict and verdicts[verdict]) }}
    </dcc:statement>
    {% endif %}
  </dcc:statements>
</dcc:administrativeData>
<dcc:measurementResults>
<dcc:measurementResult>
  {{ words("name", "Measurement results") }}
  <dcc:usedMethods>
    <dcc:usedMethod refType="basic_uncertainty">
      {{ words("name", "Expanded uncertainty") }}
      {{ words("description", say.uncertainty(content) ~ (" " ~ say.of_ratios() if its90 else "")) }}
    </dcc:usedMethod>
    <dcc:usedMethod refType="{{ 'gp_temperatureSensor' if display else 'gp_resistanceThermometer' }}">
      {{ words("name", "Calibration of a thermometer with a display" if display else "Calibration of a resistance thermometer") }}
      {{ words("description", say.method(content) ~ ("\nDeviations from the method: " ~ job.deviations if job.deviations else "")) }}
    </dcc:usedMethod>
  </dcc:usedMethods>
  <dcc:usedSoftware>{{ software(release) }}</dcc:usedSoftware>
  {% if content.standards %}
  <dcc:measuringEquipments>
    {% for standard in content.standards %}
    <dcc:measuringEquipment{% if standard.kind != "readout" %} refType="basic_normalUsed"{% endif %}>
      {{ words("name", say.standard_kind(standard) ~ (": " ~ standard.description if standard.description else "")) }}
      {{ words("description", say.standard_calibration(standard)) if say.standard_calibration(standard) }}
      {{ serial_number(standard.serial) | indent(6) if standard.serial }}
    </dcc:measuringEquipment>
    {% endfor %}
  </dcc:measuringEquipments>
  {% endif %}
  <dcc:influenceConditions>
    {% if not display %}
    {% call condition("gp_current", "Measuring current") %}
    {% set current_ma = results.current_ma %}
    {{ words("text", none) if current_ma is none else real(none, "Current: " ~ say.current(content), (current_ma | exact).scaleb(-3) | plain, "\\ampere") }}
    {% endcall %}
    {% elif not (job.conditions.ambient_c or job.conditions.humidity_percent or job.conditions.immersion_mm) %}
    {% call condition("basic_temperature", "Room temperature") %}{{ words("text", none) }}{% endcall %}
    {% endif %}

    {% if job.conditions.ambient_c %}
    {% call condition("basic_temperature", "Room temperature") %}
    {{ real("basic_temperatureMin", "Lowest", job.conditions.ambient_c[0] | exact | kelvin | plain, "\\kelvin") }}
    {{ real("basic_temperatureMax", "Highest", job.conditions.ambient_c[1] | exact | kelvin | plain, "\\kelvin") }}
    {% endcall %}
    {% endif %}

    {% if job.conditions.humidity_percent %}
    {% call condition("basic_humidityRelative", "Relative humidity") %}
    {{ real("basic_humidityRelativeMin", "Lowest", (job.conditions.humidity_percent[0] | exact).scaleb(-2) | plain, "\\one") }}
    {{ real("basic_humidityRelativeMax", "Highest", (job.conditions.humidity_percent[1] | exact).scaleb(-2) | plain, "\\one") }}
    {% endcall %}
    {% endif %}

    {% if job.conditions.immersion_mm %}
    {% call condition("gp_immersionDepth", "Immersion") %}{{ real(none, "Depth", (job.conditions.immersion_mm | exact).scaleb(-3) | plain, "\\metre") }}{% endcall %}
    {% endif %}

    {% if job.conditions.medium %}
    {% call condition(none, "Medium") %}{{ words("text", job.conditions.medium) }}{% endcall %}
    {% endif %}

    {% for adjustment in results.adjustments[:-1] %}
    {% call condition("basic_adjustment", say.points_title(adjustment), "beforeAdjustment") %}{{ tables_of(adjustment) }}{% endcall %}
    {% endfor %}

  </dcc:influenceConditions>
  <dcc:results>
{% include "dcc_results.xml" %}

  </dcc:results>
</dcc:measurementResult>
</dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
