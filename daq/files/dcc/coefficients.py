"""A DCC's coefficients, and what t90's own DCCs say of the curve that they give."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from daq.errors import BadInput
from daq.files.dcc.document import marked
from daq.files.dcc.quantities import Quantity, Value, quantities_in, result_groups
from daq.files.dcc.units import RATIO, RESISTANCE, TEMPERATURE, Dimension, per_kelvin
from daq.files.numbers import shown
from daq.scale import SUBRANGES
from daq.thermometry.record import MOST_POINTS

CVD_UNITS = {"r0": RESISTANCE, "a": per_kelvin(1), "b": per_kelvin(2), "c": per_kelvin(4)}


class Its90(NamedTuple):
    r_tpw: Value
    fitted: bool
    subranges: dict[int, dict[str, float]]


def read_cvd(root: Element) -> dict[str, float] | None:
    """Read R0, A, B and C of the Callendar-Van Dusen equation. Each needs both its symbol and its unit.

    C counts below 0 °C only, so a certificate may give it once more, as 0, for the other side.
    """
    given: dict[str, set[Decimal]] = {}
    for each in (
        each for group in result_groups(root) for each in quantities_in(group) if len(each.values) == 1
    ):
        if each.symbol not in CVD_UNITS:
            continue
        if each.dimension != CVD_UNITS[each.symbol]:
            raise BadInput(
                f"its coefficient {each.symbol.upper()} is in {shown(each.unit_text)}, "
                "which is not its unit in the Callendar-Van Dusen equation"
            )
        given.setdefault(each.symbol, set()).add(each.values[0].number)
    if len(given.get("c", ())) > 1:
        given["c"].discard(Decimal(0))
    if twice := [name.upper() for name, numbers in given.items() if len(numbers) > 1]:
        raise BadInput(f"it gives the coefficient {twice[0]} twice, with different values")
    values = {name: numbers.pop() for name, numbers in given.items()}
    if not values.keys() - {"r0"}:
        return None
    if lacking := [name.upper() for name in ("r0", "a", "b") if name not in values]:
        raise BadInput(f"it gives Callendar-Van Dusen coefficients, but not {' and '.join(lacking)}")
    return {name.replace("r0", "r0_ohm"): float(number) for name, number in values.items()}


def read_its90(root: Element) -> Its90 | None:
    """Read the ITS-90's coefficients only as t90 writes them, since there is no convention."""
    results = marked(root, "dcc.result", "t90_its90")
    if not results:
        return None
    r_tpw = _one(quantities_in(results[0].find("dcc.data")), "t90_rTpw", RESISTANCE)
    subranges: dict[int, dict[str, float]] = {}
    for group in results[0].findall("dcc.data/dcc.list"):
        quantities = quantities_in(group)
        number = _one(quantities, "t90_subrange", RATIO)
        given = [each for each in quantities if each is not number]
        if number.values[0].number not in SUBRANGES.keys() - subranges.keys():
            raise BadInput(
                f"its sub-range {number.values[0].number} is not one of 1 to 11, or is given twice"
            )
        coefficients = {
            each.symbol: float(each.values[0].number) for each in given if each.dimension == RATIO
        }
        if not given or len(coefficients) < len(given):
            raise BadInput(f"its sub-range {number.values[0].number} does not give each coefficient once")
        subranges[int(number.values[0].number)] = coefficients
    return Its90(r_tpw.values[0], "t90_fitted" in r_tpw.ref_types, subranges)


def read_thermistor(root: Element) -> dict[str, Any] | None:
    """Read a thermistor's series as t90 writes it, and give it as the keys of a thermometer file."""
    results = marked(root, "dcc.result", "t90_thermistor")
    if not results:
        return None
    given = quantities_in(results[0].find("dcc.data/dcc.list"))
    r_ref = [each for each in given if (each.symbol, each.dimension) == ("rref", RESISTANCE)]
    series = [each for each in given if re.fullmatch("[ab][0-9]", each.symbol)]
    letters = {each.symbol[0] for each in series}
    if (len(r_ref), len(letters), len(series)) != (1, 1, len(given) - 1):
        raise BadInput("its thermistor's equation is damaged")
    return {
        "form": "1/T" if letters == {"a"} else "ln R",
        "powers": [int(each.symbol[1]) for each in series],
        "coefficients": [float(each.values[0].number) for each in series],
        "r_ref_ohm": float(r_ref[0].values[0].number),
    }


def read_bound(root: Element) -> tuple[list[float], list[float], list[float]] | None:
    """Read t90's own bound on the uncertainty: a column in °C, and two of standard uncertainties in mK.

    A k above 2 stands for degrees of freedom that a DCC cannot hand on, so that U is kept whole.
    """
    results = marked(root, "dcc.result", "t90_uncertainty")
    if not results:
        return None
    quantities = quantities_in(results[0].find("dcc.data/dcc.list"))

    def standard_mk(ref_type: str, of_factors: str) -> list[float]:
        expanded = _one(quantities, ref_type, TEMPERATURE).values
        given = [each.values for each in quantities if of_factors in each.ref_types]
        factors = [float(k.number) for k in given[0]] if given else [2.0] * len(expanded)
        return [1e3 * float(u.number) / min(max(k, 1), 2) for u, k in zip(expanded, factors, strict=False)]

    t90_c = [float(each.celsius) for each in _one(quantities, "basic_referenceValue", TEMPERATURE).values]
    certified_mk = standard_mk("t90_uncertainty", "t90_coverageFactor")
    own_mk = certified_mk  # a thermistor has no R_tpw
    if not marked(root, "dcc.result", "t90_thermistor"):
        own_mk = standard_mk("t90_uncertaintyOwnRTpw", "t90_coverageFactorOwnRTpw")
    if not (
        1 < len(t90_c) == len(certified_mk) == len(own_mk) <= MOST_POINTS
        and all(-273.15 <= low < high <= 2000 for low, high in pairwise(t90_c))
        and all(0 <= each < 1e5 for each in (*certified_mk, *own_mk))
    ):
        raise BadInput("its table of the uncertainty across the range is damaged")
    return t90_c, certified_mk, own_mk


def read_computed(root: Element) -> list[tuple[Value, Value]]:
    """Read the temperatures and resistances of t90's own table, which was computed from the coefficients."""
    results = marked(root, "dcc.result", "t90_table")
    columns = quantities_in(results[0].find("dcc.data/dcc.list")) if results else []
    if results and [each.dimension for each in columns] != [TEMPERATURE, RESISTANCE]:
        raise BadInput("its table of resistance against temperature is damaged")
    return list(zip(*(each.values for each in columns), strict=False))


def _one(quantities: list[Quantity], ref_type: str, dimension: Dimension) -> Quantity:
    matching = [each for each in quantities if ref_type in each.ref_types and each.dimension == dimension]
    if len(matching) != 1:
        raise BadInput(f"it should have one {ref_type} in that quantity's unit, and has {len(matching)}")
    return matching[0]
