{# The pieces that dcc.xml is made of. A DCC fixes the order of nearly all its elements. #}
{% macro words(tag, text) %}
<dcc:{{ tag }}><dcc:content lang="en">{{ text or "not stated" }}</dcc:content></dcc:{{ tag }}>
{%- endmacro %}

{% macro optional(tag, value) %}
{% if value %}<dcc:{{ tag }}>{{ value }}</dcc:{{ tag }}>{% endif %}
{%- endmacro %}

{% macro contact(party) %}
{{ words("name", party.name) }}
{{ optional("eMail", party.email) }}
{{ optional("phone", party.phone) }}
<dcc:location>{{ optional("countryCode", party.country) }}{{ words("further", party.address) }}</dcc:location>
{%- endmacro %}

{% macro serial_number(serial) %}
<dcc:identifications>
  <dcc:identification refType="basic_serialNumber">
    <dcc:issuer>manufacturer</dcc:issuer>
    <dcc:value>{{ serial }}</dcc:value>
    {{ words("name", "Serial number") }}
  </dcc:identification>
</dcc:identifications>
{%- endmacro %}

{% macro software(release) %}
<dcc:software>{{ words("name", "t90") }}<dcc:release>v{{ release }}</dcc:release><dcc:type>application</dcc:type></dcc:software>
{%- endmacro %}

{% macro statement(ref_type, text, reference=none) %}
<dcc:statement{% if ref_type %} refType="{{ ref_type }}"{% endif %}>{{ optional("reference", reference) }}{{ words("declaration", text) }}</dcc:statement>
{%- endmacro %}

{% macro real(ref_type, name, value, unit, label=none, expanded_u=none) %}
<dcc:quantity{% if ref_type %} refType="{{ ref_type }}"{% endif %}>
  {{ words("name", name) }}
  <si:real>
    {% if label %}<si:label>{{ label }}</si:label>{% endif %}

    <si:value>{{ value }}</si:value>
    <si:unit>{{ unit }}</si:unit>
    {% if expanded_u %}
    <si:expandedUnc><si:uncertainty>{{ expanded_u | plain }}</si:uncertainty><si:coverageFactor>2</si:coverageFactor><si:coverageProbability>0.95</si:coverageProbability></si:expandedUnc>
    {% endif %}
  </si:real>
</dcc:quantity>
{%- endmacro %}

{% macro values(numbers, unit, expanded_u=(), factors=(), probability=none) %}
{% set expanded_u = expanded_u | list %}
<si:realListXMLList>
  <si:valueXMLList>{{ numbers | map("plain") | join(" ") }}</si:valueXMLList>
  <si:unitXMLList>{{ unit }}</si:unitXMLList>
  {% if expanded_u | select | list %}
  <si:expandedUncXMLList>
    <si:uncertaintyXMLList>{{ expanded_u | map("plain") | join(" ") }}</si:uncertaintyXMLList>
    <si:coverageFactorXMLList>{{ factors | map("plain") | join(" ") }}</si:coverageFactorXMLList>
    <si:coverageProbabilityXMLList>{{ probability | plain }}</si:coverageProbabilityXMLList>
  </si:expandedUncXMLList>
  {% endif %}
</si:realListXMLList>
{%- endmacro %}

{% macro column(ref_type, name, inside) %}
<dcc:quantity{% if ref_type %} refType="{{ ref_type }}"{% endif %}>
  {{ words("name", name) }}
  {{ inside | indent(2) }}
  {{ caller() if caller is defined }}
</dcc:quantity>
{%- endmacro %}

{% macro marks(ref_type, name, texts) %}
{% set texts = texts | list %}
{% if texts | select | list %}
<dcc:quantity refType="{{ ref_type }}">{{ words("name", name) }}<dcc:charsXMLList>{{ texts | map("default", "-", true) | join(" ") }}</dcc:charsXMLList></dcc:quantity>
{% endif %}
{%- endmacro %}

{% macro temperatures(t90_c, ref_type="basic_referenceValue", name="Reference value", expanded_u=(), factors=(), probability=none) %}
{% set t90_c, expanded_u = t90_c | list, expanded_u | list %}
<dcc:quantity refType="{{ ref_type }}">
  {{ words("name", name) }}
  <si:hybrid>
    {{ values(t90_c | map("kelvin"), "\\kelvin", expanded_u, factors, probability) | indent(4) }}
    {{ values(t90_c, "\\degreecelsius", expanded_u, factors, probability) | indent(4) }}
  </si:hybrid>
</dcc:quantity>
{%- endmacro %}

{% macro differences(rows, key, probability) %}
{{ values(rows | map(attribute=key) | map("from_mk"), "\\kelvin", rows | map(attribute="expanded_u_mk") | map("from_mk"), rows | map(attribute="coverage_factor"), probability) }}
{%- endmacro %}

{% macro condition(ref_type, name, status=none) %}
<dcc:influenceCondition{% if ref_type %} refType="{{ ref_type }}"{% endif %}>
  {{ words("name", name) }}
  {{ optional("status", status) }}
  <dcc:data>{{ caller() }}</dcc:data>
</dcc:influenceCondition>
{%- endmacro %}
