"""What a DCC states of one resistance thermometer."""

import re
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from daq.errors import BadInput
from daq.files.dcc.coefficients import Its90, read_bound, read_computed, read_cvd, read_its90, read_thermistor
from daq.files.dcc.dates import Dates, read_dates
from daq.files.dcc.document import marked, read_document, ref_types, text, words
from daq.files.dcc.quantities import Quantity, Value, quantities_in, read_quantity, result_groups
from daq.files.dcc.table import Table, read_table
from daq.files.dcc.units import CURRENT, RESISTANCE, TEMPERATURE
from daq.files.numbers import shown

_MOST_LISTED = 12
_ADMINISTRATIVE = "dcc.administrativeData/"
_SERIAL = re.compile(r"(?i)serial|serien|s[ée]rie|\bs/?n\b")
_NAMES_CVD = re.compile(r"(?i)60751|IEC 751|callendar")
_NAMES_UNCERTAINTY = re.compile(r"\bU\b|±|\+/?-|\\pm|(?i:uncert|unsicher|incert)")
_HAS_SIZE = re.compile(r"\d[^\d]{0,15}?(m?K\b|°|℃|[ΩΩ]|(?i:celsius|kelvin|ohm|omega|circ\b))")
_LONGEST_QUOTE = 300


class Stated(NamedTuple):
    serial: str
    number: str
    laboratory: str
    dates: Dates
    currents_ma: list[float]
    limits_c: tuple[float | None, float | None]
    table: Table | None
    cvd: dict[str, float] | None
    its90: Its90 | None
    thermistor: dict[str, Any] | None
    bound: tuple[list[float], list[float], list[float]] | None
    computed: list[tuple[Value, Value]]
    single_values: list[Quantity]  # which may be the coefficients of an equation that t90 does not know
    signed: bool
    draft: bool
    simulated: bool
    unstated: list[str]
    about_uncertainty: list[str]  # its words and formulas that may state an uncertainty


def read_dcc(path: Path, today: date, serial: str | None = None) -> Stated:
    root = read_document(path)
    try:
        table, cvd, its90 = _results(root)
        core = _ADMINISTRATIVE + "dcc.coreData/dcc."
        return Stated(
            serial=serial or _serial(root),
            number=text(root, core + "uniqueIdentifier"),
            laboratory=words(root, _ADMINISTRATIVE + "dcc.calibrationLaboratory/dcc.contact/dcc.name"),
            dates=read_dates(root, today),
            currents_ma=_currents_ma(root),
            limits_c=(_limit_c(root, "basic_validityRangeMin"), _limit_c(root, "basic_validityRangeMax")),
            table=table,
            cvd=cvd,
            its90=its90,
            thermistor=read_thermistor(root),
            bound=read_bound(root),
            computed=read_computed(root),
            single_values=[each for each in _results_found(root) if _may_be_coefficient(each)],
            signed=root.find(".//ds.Signature") is not None,
            draft=bool(_statements(root, "t90_draft")),
            simulated=bool(_statements(root, "t90_simulated")),
            unstated=[text(each, "dcc.reference") for each in _statements(root, "t90_unstated")],
            about_uncertainty=_about_uncertainty(root),
        )
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def listed(quantities: list[Quantity]) -> str:
    names = list(dict.fromkeys(map(str, quantities)))
    more = f", and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more or "without numbers"


def _results_found(root: Element) -> list[Quantity]:
    return [each for group in result_groups(root) for each in quantities_in(group)]


def _may_be_coefficient(quantity: Quantity) -> bool:
    return len(quantity.values) == 1 and quantity.dimension not in (TEMPERATURE, RESISTANCE, CURRENT)


def _results(root: Element) -> tuple[Table | None, dict[str, float] | None, Its90 | None]:
    found = listed(_results_found(root))
    try:
        table, cvd, its90 = read_table(root), read_cvd(root), read_its90(root)
        if not (table or cvd or its90):
            raise BadInput("it has neither coefficients nor a table of resistance against temperature")
        methods = " ".join(word for each in root.iter("dcc.usedMethod") for word in each.itertext())
        if cvd and not table and not _NAMES_CVD.search(methods):
            raise BadInput("it neither names the equation of its coefficients nor has points to try them on")
    except BadInput as error:
        raise BadInput(
            f"{error}; its results are {found}; t90 does not guess, so type the values into a file"
        ) from None
    return table, cvd, its90


def _serial(root: Element) -> str:
    items = root.findall(_ADMINISTRATIVE + "dcc.items/dcc.item")
    given = [each for item in items for each in item.findall("dcc.identifications/dcc.identification")]
    candidates = (
        [each for each in given if any(_SERIAL.search(word) for word in ref_types(each))]
        or [each for each in given if _SERIAL.search(words(each, "dcc.name"))]
        or [each for each in given if text(each, "dcc.issuer") == "manufacturer" and _is_unmarked(each)]
    )
    if len(items) != 1 or len(candidates) != 1 or not text(candidates[0], "dcc.value"):
        values = ", ".join(shown(text(each, "dcc.value")) for each in given[:8]) or "none"
        raise BadInput(f"it does not mark one serial number (its items have {values}); give --serial")
    return text(candidates[0], "dcc.value")


def _is_unmarked(identification: Element) -> bool:
    return not ref_types(identification) and not words(identification, "dcc.name")


def _statements(root: Element, ref_type: str) -> list[Element]:
    return marked(root, "dcc.statement", ref_type)


def _about_uncertainty(root: Element) -> list[str]:
    """Find the texts that name an uncertainty and hold a temperature or a resistance."""
    quotes = []
    for each in map(text, root.iter()):
        named = _NAMES_UNCERTAINTY.search(each)
        if named and (size := _HAS_SIZE.search(each, named.start()) or _HAS_SIZE.search(each)):
            start = max(size.end() + 60 - _LONGEST_QUOTE, 0)
            quotes.append("".join(filter(str.isprintable, each[start : start + _LONGEST_QUOTE])))
    return list(dict.fromkeys(quotes))[:_MOST_LISTED]


def _currents_ma(root: Element) -> list[float]:
    conditions = [each for each in root.iter("dcc.influenceCondition") if each.find("dcc.status") is None]
    elements = [each for condition in conditions for each in condition.findall("dcc.data/dcc.quantity")]
    currents = [each for each in map(read_quantity, elements) if each and each.dimension == CURRENT]
    return sorted({float(1000 * value.number) for each in currents for value in each.values})


def _limit_c(root: Element, ref_type: str) -> float | None:
    statements = _statements(root, "basic_validityRange")
    quantities = [read_quantity(each) for one in statements for each in marked(one, "dcc.quantity", ref_type)]
    limits = {each.values[0].celsius for each in quantities if each and each.dimension == TEMPERATURE}
    if len(limits) > 1:
        raise BadInput("it states several ranges in which it is valid")
    return float(limits.pop()) if limits else None
