"""Inputs that were forgotten while measuring, and are stated for the points afterwards."""

import math
from collections.abc import Mapping, Sequence

from daq.calibration.point import Point
from daq.calibration.reduction import sensor_t90_k
from daq.errors import BadInput
from daq.scale import FIXED_POINTS, reference_wr
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty.components import COMPONENTS, FORGETTABLE
from daq.uncertainty.contributions import Contribution, bath_gaps, combination
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import Unstated, each_once

_MOST = 1e4  # mK or ppm


def with_later_inputs(
    points: Sequence[Point], stated: Mapping[str, float], warnings: list[str]
) -> list[Point]:
    """Fill the points' gaps with these values: a cell's depth, or else a limit of error.

    What the log stated at the time is never replaced.
    """
    if problems := [problem for key, value in stated.items() if (problem := _problem(key, value))]:
        raise BadInput(*problems)
    filled = [_filled(point, stated) for point in points]
    used = {key for point in filled for key, _ in point.stated_later}
    warnings += [f"--state {key}: no point lacks it, so it is not used" for key in stated if key not in used]
    return filled


def how_to_state(missing: Unstated) -> str | None:
    """Give the option that fills this gap of a point, if there is one."""
    if missing.major or missing.component not in FORGETTABLE or missing.through not in ((), ("reference",)):
        return None
    if missing.component == "depth":
        return "--state depth.SUBSTANCE=METRES"
    return f"--state {missing.component}={unit_of(missing.component).upper()}"


def unit_of(key: str) -> str:
    name = key.partition(".")[0]
    return "m" if name == "depth" else "ppm" if COMPONENTS[name].quantity == "relative" else "mK"


def _problem(key: str, value: float) -> str | None:
    name, dot, substance = key.partition(".")
    if name not in FORGETTABLE or (dot and not (name == "depth" and substance in FIXED_POINTS)):
        return (
            f"--state: {key[:50]!r} is no input; choose from {', '.join(FORGETTABLE)}, or one like depth.Sn"
        )
    most = 1 if name == "depth" else _MOST
    if not 0 <= value <= most:
        return f"--state {key}: give it in {unit_of(key)}, from 0 to {most:g}"
    return None


def _filled(point: Point, stated: Mapping[str, float]) -> Point:
    # A table from before the bath's terms had fixed names may lack them without saying so.
    point = point._replace(unstated=each_once([*point.unstated, *bath_gaps(point.contributions)]))
    for missing in filter(how_to_state, point.unstated):
        keys = (f"{missing.component}.{point.cell}", missing.component)
        if not (key := next((key for key in keys if key in stated), None)):
            continue
        if missing.component == "depth":
            point = point._replace(t90_k=sensor_t90_k(point.cell, point.t90_k, stated[key], None))
        else:
            point = point.with_budget(
                combination((1, [*point.budget(), _limit(point, missing, stated[key])]))
            )
        point = point._replace(
            unstated=tuple(each for each in point.unstated if each != missing),
            stated_later=(*point.stated_later, (key, stated[key])),
        )
    return point


def _limit(point: Point, missing: Unstated, half_width: float) -> Contribution:
    """Give what a rectangular limit of this component adds to the point, as the log would have had it."""
    component, source = COMPONENTS[missing.component], Source("component", missing.component)
    mk_per_unit = 1.0
    if component.quantity == "relative":
        mk_per_unit = 1e-6 * (mk_per_relative(point.t90_k) if missing.through else point.mk_per_relative)
    elif component.quantity == "relative or added":  # stated in mK at the water point
        at_water = mk_per_relative(FIXED_POINTS["H2O"].t90_k)
        mk_per_unit = mk_per_relative(point.t90_k) / at_water / min(reference_wr(point.t90_k), 1.0)
    standards = {each.kind: each for each in point.standards}
    resistor = standards.get("resistor") if missing.through else point.resistor
    if component.source != "component" and resistor:
        source = resistor.source._replace(kind=component.source)
    if missing.through:  # a reference that reads too high makes the sensor's resistance look too low
        reference = standards.get("reference")
        source, mk_per_unit = source.of_reference((reference and reference.serial) or "unknown"), -mk_per_unit
    u_mk = mk_per_unit * half_width / math.sqrt(3)
    return Contribution(
        source=source, u_mk=u_mk, distribution="rectangular", correlation=component.correlation
    )
