"""A DCC's quantities, in SI units. Decimal arithmetic keeps the digits that the certificate gives."""

import re
from collections.abc import Iterator
from decimal import Decimal
from statistics import NormalDist
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from daq.errors import BadInput
from daq.files.dcc.document import ref_types, text, words
from daq.files.dcc.units import Dimension, Unit, parse_unit
from daq.files.numbers import shown

T = TypeVar("T")

_ZERO_CELSIUS_K = Decimal("273.15")
_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,2}|[eE][-+]?0\d\d)?", re.ASCII)
_MOST_VALUES = 100_000


class Value(NamedTuple):
    number: Decimal  # in the coherent SI unit; a temperature is in K
    u: Decimal | None  # the standard uncertainty, in the same unit

    @property
    def celsius(self) -> Decimal:
        return self.number - _ZERO_CELSIUS_K

    @property
    def last_digit(self) -> Decimal:
        return Decimal(1).scaleb(int(self.number.as_tuple().exponent))


class Quantity(NamedTuple):
    """One value, or a column of them."""

    name: str  # for people
    symbol: str  # its label, LaTeX or name, in lower case and without marks: r0, a
    ref_types: list[str]
    unit_text: str
    dimension: Dimension | None  # None for a unit that t90 does not know
    values: list[Value]

    @property
    def has_uncertainties(self) -> bool:
        return any(value.u for value in self.values)

    def __str__(self) -> str:
        count = f"{len(self.values)} values" if len(self.values) > 1 else "one value"
        return f"{shown(self.name)} ({count} in {self.unit_text[:80]})"


def result_groups(root: Element) -> Iterator[Element]:
    """Yield each `data` and `list` of the results, but those that t90 computed from its coefficients.

    Results from before an adjustment stand among the conditions, and so are not among these.
    """
    results = root.findall("dcc.measurementResults/dcc.measurementResult/dcc.results/dcc.result")
    computed = {
        "t90_table",
        "t90_uncertainty",
        "t90_its90",
        "t90_thermistor",
        "t90_change",
        "t90_workingCurrent",
    }
    waiting = [
        data for each in results if computed.isdisjoint(ref_types(each)) for data in each.findall("dcc.data")
    ]
    for group in waiting:
        yield group
        waiting += group.findall("dcc.list")


def quantities_in(group: Element | None) -> list[Quantity]:
    elements = [] if group is None else group.findall("dcc.quantity")
    return [quantity for element in elements if (quantity := read_quantity(element))]


def read_quantity(element: Element) -> Quantity | None:
    """Read a quantity, or return None where it holds no real numbers."""
    label = text(element, ".//si.label") or text(element, "dcc.description/dcc.formula/dcc.latex")
    name = words(element, "dcc.name") or label or " ".join(ref_types(element)) or "without a name"
    forms = [each for parent in (element, *element.findall("si.hybrid")) for each in _forms(parent)]
    if not forms:
        return None
    try:
        read = [_read(form) for form in forms]
        unit_text, dimension, values = next((each for each in read if each[1]), read[0])
        for _, other_dimension, others in read:
            if dimension and other_dimension == dimension:
                values = _agreed(values, others)
        values = _with_relative_uncertainty(values, element)
    except BadInput as error:
        raise BadInput(f"the quantity {shown(name)}: {error}") from None
    symbol = re.sub(r"\\(mathrm|text|rm)|[\s\\_{}$]", "", label or name).casefold()
    return Quantity(name, symbol, ref_types(element), unit_text, dimension, values)


def _forms(parent: Element) -> list[Element]:
    """List the forms of a quantity. Some write a set temperature as a `noQuantity` of number and unit."""
    forms = [each for each in parent if each.tag in ("si.real", "si.realListXMLList")]
    lines = [text(each) for each in parent.findall("dcc.noQuantity/dcc.content")]
    if len(lines) == 2 and _NUMBER.fullmatch(lines[0]) and parse_unit(lines[1]):
        forms.append(form := Element("si.real"))
        for tag, line in zip(("si.value", "si.unit"), lines, strict=True):
            form.append(child := Element(tag))
            child.text = line
    return forms


def _read(form: Element) -> tuple[str, Dimension | None, list[Value]]:
    spellings, written = _entries(form, "si.unit"), _entries(form, "si.value")
    if not written or len(written) > _MOST_VALUES:
        raise BadInput(f"it has {len(written)} values, and t90 reads 1 to {_MOST_VALUES:,}")
    known = {spelling: parse_unit(spelling) for spelling in _for_each(spellings, written, "units")}
    units = [unit for each in _for_each(spellings, written, "units") if (unit := known[each])]
    if len(units) < len(written) or len({unit.dimension for unit in units}) > 1:
        return spellings[0], None, [Value(Decimal(0), None)] * len(written)
    rows = zip(map(_number, written), units, _uncertainties(form, written), strict=True)
    return spellings[0], units[0].dimension, [_value(*row) for row in rows]


def _value(number: Decimal, unit: Unit, u: Decimal | None) -> Value:
    si = number * unit.scale
    return Value(si + _ZERO_CELSIUS_K if unit.celsius else si, None if u is None else u * unit.scale)


def _uncertainties(form: Element, written: list[str]) -> list[Decimal | None]:
    """Return the standard uncertainty of each value."""
    expanded = _entries(form, ".//si.uncertainty") or _entries(form, ".//si.valueExpandedMU")
    stated = expanded or _entries(form, ".//si.valueStandardMU") or _entries(form, ".//si.standardUnc")
    sizes = [
        None if each == "NaN" else _number(each)
        for each in _for_each(stated or ["NaN"], written, "uncertainties")
    ]
    if any(size is not None and size < 0 for size in sizes):
        raise BadInput("an uncertainty is negative")
    if not expanded:
        return sizes
    factors = _for_each(_entries(form, ".//si.coverageFactor"), written, "coverage factors")
    probabilities = _for_each(_entries(form, ".//si.coverageProbability"), written, "probabilities")
    return [
        size and size / _divisor(_number(k), _number(probability))
        for size, k, probability in zip(sizes, factors, probabilities, strict=True)
    ]


def _divisor(coverage_factor: Decimal, probability: Decimal) -> Decimal:
    """Return what turns a stated U into u.

    A DCC has no degrees of freedom. A k above the normal distribution's shows that they are few, so the
    normal one's counts, and k = 2 then gives back an interval that covers as the certificate's did.
    """
    if coverage_factor < 1 or not 0 < probability < 1:
        raise BadInput("a coverage factor is below 1, or a coverage probability is not between 0 and 1")
    normal = Decimal(f"{NormalDist().inv_cdf((1 + min(float(probability), 0.999999)) / 2):.2f}")
    return min(coverage_factor, max(normal, Decimal(2)))


def _with_relative_uncertainty(values: list[Value], element: Element) -> list[Value]:
    if element.find("dcc.relativeUncertainty") is not None and all(each.u is None for each in values):
        raise BadInput("its uncertainty is only given as a relative one, which t90 does not read")
    return values


def _agreed(values: list[Value], others: list[Value]) -> list[Value]:
    """Merge two forms of a hybrid's values. The finest digits and the largest uncertainty count."""
    if len(values) != len(others):
        raise BadInput("its forms in different units have different numbers of values")
    agreed = []
    for one, other in zip(values, others, strict=True):
        if abs(one.number - other.number) > (one.last_digit + other.last_digit) / 2:
            raise BadInput(
                f"its forms in different units disagree: {one.number} and {other.number}, in SI units"
            )
        wider = max(one, other, key=lambda each: -1 if each.u is None else each.u)
        agreed.append(wider._replace(number=min(one, other, key=lambda each: each.last_digit).number))
    return agreed


def _entries(form: Element, path: str) -> list[str]:
    return (text(form, path) or text(form, path + "XMLList")).split()


def _for_each(entries: list[T], values: list[str], what: str) -> list[T]:
    """Return an entry for each value. A single one stands for them all."""
    if len(entries) not in (1, len(values)):
        raise BadInput(f"it has {len(entries)} {what} for {len(values)} values")
    return entries * (len(values) // len(entries))


def _number(written: str) -> Decimal:
    if not _NUMBER.fullmatch(written):
        raise BadInput(f"{shown(written)} is not a number")
    return Decimal(written)
