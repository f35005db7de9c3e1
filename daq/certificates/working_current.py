"""An SPRT that was calibrated at zero power, as it is at the current that it was measured with."""

from typing import Any, NamedTuple

from daq.certificates.coefficients import as_printed
from daq.certificates.equations import Equation, equations_of
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry import Certificate, Thermometer
from daq.thermometry.curve_points import CurvePoint
from daq.thermometry.heating import same_current
from daq.thermometry.thermometer import mk_per_relative


class HeatedPoint(NamedTuple):
    t90_c: float
    self_heating_mk: float
    w: float  # with R_tpw at the same current


class WorkingCurrent(NamedTuple):
    current_ma: float
    r_tpw_ohm: float
    points: list[HeatedPoint]  # from the coldest up
    equations: list[Equation]


def at_working_current(thermometer: Thermometer) -> WorkingCurrent | None:
    """Put each point's self-heating back, and fit again. None unless all were measured with two currents."""
    certificate, water = thermometer.certificate, thermometer.water_cell_point
    points = sorted(
        (each for each in thermometer.points if each.w or each is water), key=lambda each: each.t90_k
    )
    heatings = [heating for each in points if (heating := each.certified.self_heating)]
    if not (water and certificate.subrange and certificate.current_ma == 0 and len(heatings) == len(points)):
        return None
    if not all(same_current(each.current_ma, heatings[0].current_ma) for each in heatings):
        return None

    def growth(point: CurvePoint) -> float:
        assert point.certified.self_heating
        return 1 + point.certified.self_heating.mk / mk_per_relative(point.t90_k)

    heated = [
        HeatedPoint(
            point.t90_k - ZERO_CELSIUS_K, heating.mk, (point.w or 1.0) * growth(point) / growth(water)
        )
        for point, heating in zip(points, heatings, strict=True)
    ]
    table: dict[str, Any] = {"fixed_points": {}, "comparison_point": []}
    for point, each in zip(points, heated, strict=True):
        # The uncertainties weight a least-squares fit.
        values = {"w": each.w, "t90_c": point.certified.t90_c, "expanded_u_mk": point.certified.expanded_u_mk}
        if point.name is None:
            table["comparison_point"].append(values)
        elif point is not water:
            table["fixed_points"][point.name] = values
    table |= certificate.model_dump(include={"serial", "min_c", "max_c"})
    table |= {
        "r_tpw_ohm": thermometer.r_tpw_ohm * growth(water),
        "subrange": {n: {} for n in certificate.subrange},
    }
    warm = as_printed(Thermometer(Certificate.model_validate(table)))
    return WorkingCurrent(heatings[0].current_ma, warm.r_tpw_ohm, heated, equations_of(warm))
