"""`t90 check`: a file, and with --connect its instruments."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer

from daq import manual
from daq.certificates.registered import with_the_laboratory
from daq.cli.run import TraceOption
from daq.errors import BadInput
from daq.files.job import load_job
from daq.files.kinds import Kind, kind_of
from daq.register.file import Register
from daq.runs.comparison.plan import load_plan
from daq.runs.fixed_points.plan import load_fixed_point_plan
from daq.service.trace import tracing
from daq.service.trials import Trial, try_instruments
from daq.station.checks import Checked, check_station, check_thermometer_file
from daq.station.loader import load_station
from daq.station.needs import draft_lines
from daq.views.rounding import result_text


def command(
    file: Annotated[Path, typer.Argument(help="A station, thermometer, plan, job or register.")],
    connect: Annotated[
        bool,
        typer.Option("--connect", help="Also read each channel once, and say why if that fails."),
    ] = False,
    trace: TraceOption = None,
) -> None:
    """Check a settings file, and say what it leaves unstated."""
    kind = kind_of(file)
    station = load_station(file) if kind is Kind.STATION else None
    if connect and not station:
        raise BadInput(f"{file}: --connect needs a station file, and this is {kind.value}")
    if trace and not connect:
        raise BadInput("--trace records what --connect sends; give both")
    checked = check_station(station) if station else _CHECKS[kind](file)
    print(*checked.summary, sep="\n", flush=True)
    for warning in checked.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    for note in checked.notes:
        print(f"note: {note}", file=sys.stderr)
    if checked.errors:
        raise BadInput(*checked.errors)
    if connect and station:
        print("Reading each channel once. A slow bridge or a zero-power cycle takes minutes.", flush=True)
        with tracing(trace) as tracer:
            trials = asyncio.run(try_instruments(station, tracer, lambda news: print(news, flush=True)))
        for trial in trials:
            _print(trial)
        if not all(trial.passed for trial in trials):
            print(f"Causes and cures are in {manual.page('guides/troubleshooting')}", file=sys.stderr)
            raise typer.Exit(1)


def _check_plan(file: Path) -> Checked:
    plan = load_plan(file)
    counts = f"{len(plan.sensors)} sensors at {len(plan.settings.setpoints_c)} set points"
    summary = f"{file}: a plan for {counts}; t90 compare --check also reads the bath"
    drafts = draft_lines(plan.station, plan.sensors, plan.reference, plan.settings.setpoints_c)
    warnings = [f"{file}: {warning}" for warning in plan.warnings()]
    return Checked([summary], [*warnings, *filter(None, ["\n".join(drafts)])], [])


def _check_fixed_point_plan(file: Path) -> Checked:
    plan = load_fixed_point_plan(file)
    summary = f"{file}: a plan for {', '.join(plan.thermometers)} in {', '.join(plan.route)}"
    warnings = [f"{file}: {warning}" for warning in plan.warnings()]
    return Checked([summary], [*warnings, *filter(None, ["\n".join(plan.draft_lines())])], [])


def _check_job(file: Path) -> Checked:
    job = load_job(file)
    if job.register_file:  # which gives the number too
        job = with_the_laboratory(job, Register(job.register_file)).model_copy(update={"number": "next"})
    missing = [f"{file}: without {key}, the certificate is a draft" for key in job.missing()]
    return Checked([f"{file}: a job for t90 certificate"], missing, [])


def _check_register(file: Path) -> Checked:
    count = sum(1 for _ in Register(file).entries())
    return Checked(
        [f"{file}: a register of {count} standard{'s' * (count != 1)}; t90 register shows them"], [], []
    )


_CHECKS = {
    Kind.THERMOMETER: check_thermometer_file,
    Kind.COMPARISON_PLAN: _check_plan,
    Kind.FIXED_POINT_PLAN: _check_fixed_point_plan,
    Kind.JOB: _check_job,
    Kind.REGISTER: _check_register,
}


def _print(trial: Trial) -> None:
    if not trial.state.connected:
        print(f"{trial.name}: {trial.state.reason}", file=sys.stderr)
        if trial.cause:
            print(f"  likely cause: {trial.cause}", file=sys.stderr)
        return
    print(f"{trial.name}: {trial.state.identity or 'it answers, and has no identity to give'}", flush=True)
    if trial.cause:
        print(f"warning: {trial.name}: {trial.cause}", file=sys.stderr)
    for warning in trial.warnings:
        print(f"warning: {trial.name}: {warning}", file=sys.stderr)
    for reading, detail in trial.readings:
        if reading.t90_c is None:
            cause = (
                detail
                or f"{reading.r_ohm} Ω is not on this thermometer's curve; is the right one on this input?"
            )
            print(f"  {reading.channel}: {reading.status}: {cause}", file=sys.stderr)
        else:
            result = result_text(reading.t90_c, reading.expanded_u_mk)
            note = reading.status + ("" if reading.u_complete else "; the budget is incomplete")
            print(f"  {reading.channel}: {reading.r_ohm} Ω is {result} ({note})", flush=True)
