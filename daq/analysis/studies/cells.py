"""A comparison of cells of one substance, in which the thermometer, the bridge and the resistor cancel."""

import math
from collections.abc import Iterator, Sequence

from daq.analysis.points import points_of
from daq.analysis.studies.levels import Levels, Visit
from daq.analysis.studies.stays import Stay, figure, heading, series
from daq.calibration.point import Point
from daq.monitors.findings import Json
from daq.monitors.settings import CellSettings
from daq.reading import time_text
from daq.uncertainty.contributions import combined_u_mk

# Two nearly equal resistances get the same error from these. Any other, such as immersion, is a cell's own.
_CANCELLING = ("instrument", "linearity", "resistor_temperature")
_FREE = ("monitors.cell.", "channel.position", "channel.terms.immersion", "certificate.water_point")


def cell_comparisons(stays: Sequence[Stay]) -> Iterator[Json]:
    measured = [stay for stay in stays if stay.survey.plateaus and stay.survey.has_resistances]
    metals = [stay for stay in measured if _cell(stay).substance != "H2O"]
    # A water point may come between two metal cells. A metal between two water cells changes R_tpw.
    waters = (run for run in series(measured, _alike) if _cell(run[0]).substance == "H2O")
    for run in (*series(metals, _alike), *waters):
        serials = list(dict.fromkeys(serial for stay in run if (serial := _cell(stay).serial)))
        cells = {
            serial: _deepest([stay for stay in run if _cell(stay).serial == serial]) for serial in serials
        }
        # The reference is the first cell whose own uncertainty is known.
        serials.sort(key=lambda serial: _cell(cells[serial][-1]).expanded_u_mk is None)
        for serial in serials[1:]:
            yield _comparison(cells[serials[0]], cells[serial])


def _cell(stay: Stay) -> CellSettings:
    assert stay.survey.settings.cell
    return stay.survey.settings.cell


def _alike(first: Stay, other: Stay) -> bool:
    return _cell(first).substance == _cell(other).substance and first.differs_only_in(other, *_FREE)


def _deepest(stays: list[Stay]) -> list[Stay]:
    """Leave out the shallower depths of an immersion profile."""
    depth_m = max(_cell(stay).depth_m or 0.0 for stay in stays)
    return [stay for stay in stays if (_cell(stay).depth_m or 0.0) == depth_m]


def _comparison(in_reference: list[Stay], in_other: list[Stay]) -> Json:
    """Compare two cells by t₂ − t₁ = (dT/dWr)·(R₂ − R₁)/R_tpw (CCT/08-19-rev2, 9.11).

    Each R is corrected for its head.
    """
    stays = sorted([*in_reference, *in_other], key=lambda stay: stay.survey.log.setup.seq)
    reference, cell = _cell(in_reference[-1]), _cell(in_other[-1])
    points = [(_cell(stay), point) for stay in stays for point in points_of(stay.survey)]
    visits = [_visit(own, point, points[0][1]) for own, point in points]
    levels = Levels(visits, drifts=True)
    difference_mk, scatter_mk = levels.difference(cell.serial, reference.serial)
    own_mk = {own.serial: _not_cancelling_mk(point) for own, point in points}
    expanded_u_mk = math.hypot(scatter_mk, *(2 * u_mk for u_mk in own_mk.values()))
    gaps = [f"No depth is given for {each.serial}." for each in (reference, cell) if each.depth_m is None]
    if not levels.has_return:
        gaps.append("The thermometer's drift is not taken off; go back to the first cell at the end.")
    paste, notes = [f"correction_mk = {round(reference.correction_mk + difference_mk, 4)}"], [*gaps]
    if reference.expanded_u_mk is None:
        notes.append(f"{reference.serial} has no expanded_u_mk, so {cell.serial} gets none.")
    else:
        paste.append(f"expanded_u_mk = {figure(math.hypot(reference.expanded_u_mk, expanded_u_mk))}")
    if not levels.freedom:
        notes.append("U has nothing for how well a plateau repeats; go to and fro over more plateaus.")
    if any(each.self_heating_ohm is None for stay in stays for each in stay.survey.epochs):
        notes.append("The readings are not corrected for self-heating, which may differ between the cells.")
    zero_mk = next(visit.value_mk for visit in visits if visit.place == reference.serial)
    return heading("cells", stays) | {
        "substance": cell.substance,
        "reference_cell": reference.serial,
        "cell": cell.serial,
        "visits": [
            {
                "cell": serial,
                "time": time_text(time),
                "difference_mk": value_mk - zero_mk,
                "expanded_u_mk": 2 * u_mk,
            }
            for serial, time, value_mk, u_mk in visits
        ],
        "drift_mk_per_h": levels.drift_mk_per_h,
        "difference_mk": difference_mk,
        "expanded_u_mk": expanded_u_mk,
        "u_complete": int(not gaps),
        "paste": [] if gaps else paste,
        "paste_into": f'[cells."{cell.serial}"]',
        "notes": notes,
    }


def _visit(cell: CellSettings, point: Point, first: Point) -> Visit:
    """Give the cell's own temperature, so with its certified correction put back."""
    assert point.r_ohm and first.r_ohm
    value_mk = (point.r_ohm / first.r_ohm - 1) * point.mk_per_relative + cell.correction_mk
    scatter_mk = combined_u_mk(each for each in point.contributions if each.source.kind == "scatter")
    return Visit(cell.serial, point.time or 0.0, value_mk, scatter_mk)


def _not_cancelling_mk(point: Point) -> float:
    return combined_u_mk(
        each
        for each in point.contributions
        if each.source.kind in ("component", "heating by hand") and each.source.name not in _CANCELLING
    )
