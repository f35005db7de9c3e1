"""`t90 compare`: a comparison calibration that runs by itself."""

import asyncio
import contextlib
import json
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import running
from daq.errors import BadInput
from daq.files.text import warn
from daq.runs.comparison.estimate import remaining_s
from daq.runs.comparison.laboratory import BathLaboratory
from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.record import ComparisonRecord, new_record
from daq.runs.comparison.rehearsal import Rehearsal
from daq.runs.comparison.rescue import Rescue
from daq.runs.comparison.run import Comparison, check_daemon
from daq.runs.comparison.steering import describe
from daq.runs.folder import Folder
from daq.runs.record import REHEARSAL_LOG
from daq.service import process
from daq.station.needs import draft_lines
from daq.system.signals import listening
from daq.views import comparison as view
from drivers.baths.controller import Description


def command(
    plan: running.PlanFile,
    output: running.Output = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse quickly on a virtual bath. Nothing real is touched.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Read the plan and the bath; write nothing.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Take a bath through a plan's set points, and compare sensors with a reference at each."""
    running.require_output(output, check)
    run = None
    try:
        with contextlib.ExitStack() as held:
            laboratory = _laboratory(plan, output, simulate)
            new = new_record(laboratory.plan, simulate)
            folder = output and held.enter_context(contextlib.closing(Folder(output, new, laboratory.log)))
            if check or not folder:
                _check(laboratory, folder.record if folder else None, as_json)
                return
            run = _comparison(laboratory, folder)
            running.carry_out(
                run,
                laboratory,
                folder,
                view.result_lines,
                ComparisonRecord.with_findings if as_json else None,
                with_typing=bool(laboratory.plan.read_displays) and not simulate,
            )
    except (BadInput, OSError):
        if output and not (check or simulate or (run and run.ending)):
            process.run(_rescue(output))
        raise


def _laboratory(path: Path, output: Path | None, simulate: bool) -> BathLaboratory:
    plan = load_plan(path)
    laboratory = Rehearsal(plan, (output or Path()) / REHEARSAL_LOG) if simulate else BathLaboratory(plan)
    for warning in plan.warnings():
        warn(f"warning: {warning}")
    return laboratory


def _comparison(laboratory: BathLaboratory, folder: Folder[ComparisonRecord]) -> Comparison:
    run, count = Comparison(laboratory, folder), len(folder.record.setpoints_c)
    run.on_begin = lambda found: running.tell(_opening(laboratory, folder.record, found))
    shown = 1 if laboratory.simulated else None  # the end gives each point in full
    run.on_point = lambda point: running.tell(view.point_lines(point, count)[:shown])
    return run


async def _rescue(output: Path) -> None:
    rescue = Rescue(output)
    with listening(rescue.stop, guarding=True):
        if sentence := await rescue.carry_out():
            running.tell([sentence])


def _opening(
    laboratory: BathLaboratory, record: ComparisonRecord | None, found: Description | None
) -> list[str]:
    plan, points = laboratory.plan, record.points if record else []
    left_s = remaining_s(plan, points, None, found.state.temperature_c if found else None)
    rehearsal = [view.rehearsal_line(laboratory.tank.settings)] if isinstance(laboratory, Rehearsal) else []
    displays = {
        f"{plan.path.name}, in [displays.{name}]": display.lacking()
        for name, display in plan.settings.displays.items()
    }
    draft = draft_lines(plan.station, plan.sensors, plan.reference, plan.settings.setpoints_c, displays)
    return [*rehearsal, *view.plan_lines(plan, len(points), left_s), *view.safety_lines(plan, found), *draft]


def _check(laboratory: BathLaboratory, record: ComparisonRecord | None, as_json: bool) -> None:
    async def read_the_bath() -> Description | None:
        try:
            return await describe(laboratory)
        finally:
            await laboratory.close()

    check_daemon(laboratory)
    found = asyncio.run(read_the_bath())
    lines, alarm = _opening(laboratory, record, found), found and found.state.alarm
    if as_json:
        said = {"notes": lines, "warnings": list(laboratory.plan.warnings())}
        print(json.dumps({"ok": int(not alarm), "bath": view.bath_json(found), **said}))
    else:
        print(*lines, "Nothing was written.", sep="\n")
    if alarm:
        raise OSError(f"a run would end at once, since the bath has an alarm: {alarm}")
