"""`t90 tpw`: a new R_tpw from the last steady period in a water cell."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from daq.analysis.figures import setup_notes
from daq.analysis.logs import ChannelLog, find_logs
from daq.analysis.points import plateau_notes, points_of, unstated_notes
from daq.analysis.r_tpw_history import history, shift_mk
from daq.analysis.replay import survey_all
from daq.analysis.request import Request
from daq.analysis.survey import Survey
from daq.calibration.point import UNDATED_S, Point
from daq.errors import BadInput
from daq.files.point_table import point_row
from daq.files.water_points import add_water_point
from daq.log.setups import Setup
from daq.monitors.findings import Json, Plateau, duration_text
from daq.reading import time_text
from daq.scale.fixed_points import WATER_POINT_K
from daq.thermometry import Thermometer
from daq.thermometry.checks import shift_warning
from daq.thermometry.heating import same_current
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty import unstated
from daq.uncertainty.contributions import Budget, combined_u_mk

# A thermometer that has moved is what is looked for; and each immersion is a measurement of its own.
_LIMITS = ("cell.tolerance_mk=100", "cell.absence_s=0")
_OF_RESISTOR = ("resistor", "resistor_ohm", "resistor_serial", "resistor_expanded_u_ppm")
_OTHER_CURRENT = (
    "The value does not hold for the calibration's current, so its shift includes self-heating; "
    "measure at zero power, or give --self-heating-mk."
)


class _Period(NamedTuple):
    survey: Survey
    plateau: Plateau

    @property
    def serial(self) -> str | None:
        return self.survey.epoch_at(self.plateau.value_time).thermometer


def measure(paths: Sequence[Path], thermometer: Thermometer, request: Request) -> Json:
    if not thermometer.has_w:
        raise BadInput(f"{thermometer.serial} is a thermistor, and has no R_tpw; t90 report shows its offset")
    request = replace(request, fixed_point="H2O", changes=(*_LIMITS, *request.changes))
    surveys = list(survey_all([_water_log(paths, thermometer, request)], request))
    if not surveys:
        raise BadInput(f"{paths[0]}: there are no readings{request.period_text}")
    periods = [_Period(survey, plateau) for survey in surveys for plateau in survey.plateaus]
    periods = [each for each in periods if each.serial == thermometer.serial] or periods
    # Where the log says when the thermometer was in a water cell, no ice bath can pass for one.
    in_cells = [each for each in periods if _is_water_cell(each.survey.log.setup)] or periods
    if not in_cells:
        raise _no_steady_period(surveys)
    survey, plateau = in_cells[-1]
    if not survey.has_resistances:
        raise BadInput(f"{paths[0]}: it holds temperatures alone, and R_tpw needs resistances")
    (point,) = points_of(survey, [plateau])
    reading = survey.epoch_at(plateau.value_time)
    if point.thermometer != thermometer.serial:
        raise BadInput(
            f"{paths[0]}: these readings are of thermometer {point.thermometer!r}, not of "
            f"{thermometer.serial!r}; give that one's file, or choose the period with --from and --to"
        )
    before = thermometer.r_tpw_at(int(plateau.end) - 1)
    comparable = _is_comparable(point, thermometer, request)
    if comparable and point.current_ma is None and thermometer.current_ma is not None:
        point = point.joined(Budget(unstated=(unstated.POINT_CURRENT,)))
    point, resistor = _without_resistor(point, survey.inputs(reading) is not None)
    record, r_ohm = point_row(point), point.r_ohm or 0.0
    doubt = shift_warning(thermometer, r_ohm, point.expanded_u_mk or 0.0) if comparable else None
    return {
        **{key: record[key] for key in ("thermometer", "r_ohm", "expanded_u_mk", "current_ma", "simulated")},
        **{key: record[key] for key in ("head_mk", "correction_mk", "self_heating_mk", "u_measured_mk")},
        **{key: record[key] for key in ("budget", "unstated")},
        "time": time_text(int(plateau.end)),
        **resistor,
        "shift_mk": shift_mk(thermometer, r_ohm, before.r_ohm),
        "shift_from_certificate_mk": shift_mk(thermometer, r_ohm, thermometer.r_tpw_ohm),
        "comparable": comparable,
        "period": plateau.record(),
        "history": history([thermometer]),
        "notes": _notes(in_cells, periods[-1], point) + ([] if comparable else [_OTHER_CURRENT]),
        "warnings": [doubt] if doubt else [],
    }


def _without_resistor(point: Point, of_station: bool) -> tuple[Point, Json]:
    """Take a station's resistor out of the budget, and name it. It cancels on each channel that has it."""
    keys = dict.fromkeys(_OF_RESISTOR)
    if not (of_station and point.resistor):
        return point, keys
    its_own = [each for each in point.contributions if each.source.is_resistor]
    u_ppm = 1e6 * combined_u_mk(its_own) / mk_per_relative(WATER_POINT_K)
    stated = unstated.RESISTOR not in point.unstated
    values = point.resistor.name, point.resistor.r_ohm, point.resistor.serial, 2 * u_ppm if stated else None
    rest = Budget(
        tuple(each for each in point.contributions if each not in its_own),
        tuple(missing for missing in point.unstated if missing != unstated.RESISTOR),
    )
    return point._replace(contributions=(), unstated=()).joined(rest), dict(zip(keys, values, strict=True))


def _water_log(paths: Sequence[Path], thermometer: Thermometer, request: Request) -> ChannelLog:
    logs = find_logs(paths, request)
    if len(logs) > 1:
        held = [(log, each) for log in logs for each in log.setups]
        held = [(log, each) for log, each in held if each.values.get("thermometer") == thermometer.serial]
        held = [(log, each) for log, each in held if _is_water_cell(each)] or held
        if len({log.name for log, _ in held}) == 1:
            return held[0][0]
    if len(logs) != 1:
        names = ", ".join(log.name for log in logs) or "none"
        raise BadInput(
            f"{paths[0]}: name the log of the one channel that was in the cell; there are: {names}"
        )
    return logs[0]


def _is_water_cell(setup: Setup) -> bool:
    return (setup.section("monitors").get("cell") or {}).get("substance") == "H2O"


def _no_steady_period(surveys: list[Survey]) -> BadInput:
    survey = ([each for each in surveys if _is_water_cell(each.log.setup)] or surveys)[-1]
    assert survey.settings.cell
    cause = (
        f"the last flat stretch was refused: {survey.not_plateaus[-1].objection}"
        if survey.not_plateaus
        else ""
    )
    window = duration_text(survey.settings.cell.window_s)
    cause = cause or f"it takes {window} of flat readings near 0.01 °C, or less with --set cell.window_s=120"
    return BadInput(f"{survey.log.name}: there is no steady period in a water cell; {cause}")


def _is_comparable(point: Point, thermometer: Thermometer, request: Request) -> bool:
    """Say whether the value holds for the calibration's current. No reading is made at zero power."""
    if point.current_ma is None and thermometer.current_ma == 0:
        return request.self_heating_mk is not None
    return same_current(point.current_ma, thermometer.current_ma)


def _notes(periods: list[_Period], latest: _Period, point: Point) -> list[str]:
    """Say what to know of the last of these periods. The `latest` one may have been outside a water cell."""
    survey, plateau = periods[-1]
    own = [change.partition("=")[0] for change in _LIMITS]
    notes = setup_notes(survey, [each for each in survey.overrides if each.key not in own], plateau.start)
    if latest.plateau is not plateau:
        since = time_text(latest.plateau.start)[:19]
        notes.append(
            f"The steady period from {since}Z is passed over, as the log has it in no water cell. "
            "If it was in one, choose it with --from."
        )
    if point.simulated:
        notes.append("These readings are simulated.")
    if len(periods) > 1:
        notes.append(f"This is the last of {len(periods)} steady periods; --to chooses an earlier one.")
    if not point.head_mk:
        notes.append(
            "There is no correction for the hydrostatic head; give the sensor's depth with --depth-m."
        )
    notes += unstated_notes([point])
    if survey.time_in_doubt(plateau):
        notes.append("The clock was stepped, so the time of this period is in doubt; t90 report shows where.")
    if survey.request.self_heating_mk and survey.epoch_at(point.time or 0.0).self_heating_ohm is not None:
        notes.append("--self-heating-mk is not applied: the log has already corrected these readings.")
    return notes + plateau_notes(plateau)


def write(path: Path, result: Json, note: str | None) -> None:
    """Add the value to the thermometer file, in force from the end of the period in which it was measured."""
    if not result["comparable"]:
        raise BadInput(f"{path}: not changed. {_OTHER_CURRENT}")
    time = datetime.fromisoformat(result["time"])
    if time.timestamp() < UNDATED_S or time > datetime.now(UTC) + timedelta(days=1):
        raise BadInput(f"{path}: not changed, as the log's date, {time.date()}, cannot be right; see --date")
    note = "; ".join(filter(None, ("simulated" if result["simulated"] else None, note))) or None
    keys = {key: result[key] for key in ("r_ohm", "expanded_u_mk", *_OF_RESISTOR, "current_ma")}
    add_water_point(path, {"time": time, **keys, "note": note})
