"""`t90 report`: from logs to the page, the JSON and the table of points."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from daq.analysis.figures import report_record, stretch_record
from daq.analysis.logs import find_logs
from daq.analysis.replay import survey_all
from daq.analysis.request import Request
from daq.analysis.studies import studies_of
from daq.analysis.studies.stays import Stay
from daq.analysis.survey import Survey
from daq.errors import BadInput
from daq.files.point_table import points_table
from daq.files.text import warn
from daq.log.access import require_readable
from daq.monitors.findings import Json, duration_text
from daq.reading import time_text
from daq.views.comparison_report import reported_run
from daq.views.report import page
from daq.views.report.run import mark_planned
from daq.views.report.studies import study_lines
from daq.views.rounding import difference_text, result_text, temperature_text, uncertainty_text


def write_report(paths: Sequence[Path], request: Request, output: Path | None, points: Path | None) -> Json:
    """Write the page and the points, and return the figures. A bad output is refused before any reading."""
    _check_outputs(output, points)
    for path in paths:
        require_readable(path)
    if run := reported_run(paths, request):
        paths, request = run.logs, run.request
    logs = find_logs(paths, request)
    stretches, strangers, studies = [], [], []
    most = sum(len(log.setups) for log in logs if log.files)
    for name, surveys in groupby(survey_all(logs, request), lambda survey: survey.log.name):
        stays, told = [], set()
        for number, survey in enumerate(surveys, 1):
            stays.append(Stay.of(survey))
            record = stretch_record(survey, number, run and _accepted(run.points, survey))
            if run:
                mark_planned(record["events"], run.record)
            strangers.append(_other_thermometer(survey))
            stretches.append(
                (record, page.channel_plots(survey, record, most, run and run.record) if output else {})
            )
            for note in record["notes"]:
                if note not in told:
                    warn(f"{name}{f', set-up {number}' * (number > 1)}: {note}")
            told.update(record["notes"])
        studies += studies_of(stays)
    if not stretches:
        raise BadInput(f"{paths[0]}: there are no readings{request.period_text}")
    if all(strangers):
        raise BadInput(strangers[0])
    report = report_record([record for record, _ in stretches]) | {"studies": studies}
    if run:
        report |= {"comparison": run.record, "points": run.points}
    if output:
        output.write_text(page.page(report, stretches), encoding="utf-8", errors="replace", newline="")
    if points:
        text = table_of_points(report, f"{points}: not written, as there are no points")
        with points.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    return report


def table_of_points(report: Json, refusal: str) -> str:
    """Give a report's points as CSV, or refuse with these first words if it has none."""
    if not report["points"]:
        raise BadInput(
            f"{refusal}; in a log of resistances, one comes from "
            "each plateau, and from each stable period of a channel that has compare_to"
        )
    if len(serials := dict.fromkeys(str(each["thermometer"]) for each in report["points"])) > 1:
        warn(f"The points are of several thermometers: {', '.join(serials)}.")
    if any(study["kind"] == "immersion" for study in report["studies"]):
        warn("The points include each depth of an immersion profile; delete the shallow ones before you fit.")
    return points_table(report["points"])


def _accepted(points: list[Json], survey: Survey) -> list[Json]:
    """Pick those of a run's points that were measured in this stretch."""
    start, end = time_text(survey.start), time_text(survey.end)
    return [each for each in points if each["channel"] == survey.log.name and start <= each["time"] <= end]


def _other_thermometer(survey: Survey) -> str:
    given, serials = survey.request.thermometer, {each.thermometer for each in survey.epochs}
    if given is None or not serials or given.serial in serials:
        return ""
    return (
        f"--thermometer: {survey.log.name} was not logged with {given.serial}, and a report shows what was "
        "logged; to use another calibration, first run t90 convert"
    )


def _check_outputs(output: Path | None, points: Path | None) -> None:
    if output and not (find_spec("jinja2") and find_spec("plotly")):
        raise BadInput(
            "the report's page needs the extra `views`; run pip install '.[views]' in t90's checkout"
        )
    if output and points and output.resolve() == points.resolve():
        raise BadInput(f"{output}: --output and --points name the same file; give each its own")
    for path in filter(None, (output, points)):
        if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise BadInput(f"{path}: its folder is missing or cannot be written to; choose another")
    if output and output.exists() and not _is_report(output):
        raise BadInput(f"{output}: it exists, and is not an earlier report; choose another name")
    if points and points.exists():
        raise BadInput(f"{points}: it exists, and is never overwritten; choose another name")


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return path == Path(os.devnull)
    with path.open("rb") as file:
        head = file.read(200)
    return not head or page.MARK.encode() in head


def summary_lines(report: Json) -> list[str]:
    lines = ["These readings are simulated."] if report["simulated"] else []
    if run := report.get("comparison"):
        lines.append(f"The comparison {run['plan']}: {run['message'] or 'it has no end on record.'}")
    for name, setup in ((each["name"], setup) for each in report["channels"] for setup in each["setups"]):
        cell, found = setup["limits"].get("substance"), _of(report, name, setup, "stable_periods", "plateaus")
        caveat = "" if setup["u_complete"] else " (incomplete)"
        for each in found:
            what = f"{cell} {each['kind']}" if cell else "stable"
            doubt = "; its times are in doubt" if each["time_in_doubt"] else ""
            result = result_text(each["t90_c"], each["expanded_u_mk"]) + caveat
            lines.append(
                f"{name}: {what} from {each['start'][:19]}Z for {duration_text(each['duration_s'])}: "
                f"{_difference_text(each['comparison']) if each.get('comparison') else result}{doubt}"
            )
        if not found:
            since = f" from {setup['start'][:19]}Z on" * (setup["number"] > 1)
            why_not = _why_not(_of(report, name, setup, "not_plateaus"), setup)
            lines.append(f"{name}: no {f'{cell} plateau' if cell else 'stable period'}{since}; {why_not}")
    return lines + [line for study in report["studies"] for line in study_lines(study)]


def _of(report: Json, channel: str, setup: Json, *lists: str) -> list[Json]:
    """Pick the findings of one set-up of a channel."""
    wanted = channel, setup["number"]
    return [each for name in lists for each in report[name] if (each["channel"], each["setup"]) == wanted]


def _difference_text(comparison: Json) -> str:
    """Give a sensor under test by its difference, as it has no temperature of its own yet."""
    expanded_u_mk = comparison["expanded_u_mk"]
    return (
        f"{difference_text(comparison['difference_mk'], expanded_u_mk)} mK "
        f"± {uncertainty_text(expanded_u_mk)} mK"
        f"{'' if comparison['u_complete'] else ' (incomplete)'} from {comparison['reference']}, "
        f"which read {temperature_text(comparison['reference_t90_c'], expanded_u_mk)} °C"
    )


def _why_not(flat: list[Json], setup: Json) -> str:
    if flat:
        longest = max(flat, key=lambda each: each["duration_s"])
        return f"the longest flat stretch was refused: {longest['objection']}"
    if setup["min_c"] is None:
        return "no reading has a temperature"
    return "; ".join(filter(None, [f"at the end: {setup['monitor']['summary']}", setup["hint"]]))
