"""`t90 compare`: a comparison calibration that runs by itself."""

import asyncio
import contextlib
import json
import logging
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from daq.errors import BadInput
from daq.files.text import warn
from daq.runs.comparison.folder import Folder
from daq.runs.comparison.laboratory import Laboratory
from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.progress import remaining_s
from daq.runs.comparison.record import POINTS_FILE, REHEARSAL_LOG, RunRecord
from daq.runs.comparison.rehearsal import Rehearsal
from daq.runs.comparison.run import Run
from daq.runs.comparison.signals import stopping_on_signals
from daq.runs.comparison.steering import describe
from daq.service import process
from daq.views import comparison as view
from drivers.baths.controller import Description

logger = logging.getLogger("t90")


def command(
    plan: Annotated[Path, typer.Argument(help="The plan file.")],
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder: a new one, or one to resume in.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse quickly on a virtual bath. Nothing real is touched.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Read the plan and the bath; write nothing.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Take a bath through a plan's set points, and compare sensors with a reference at each."""
    if output is None and not check:
        raise BadInput("--output: missing; name a folder for the run's record and its points")
    loaded = load_plan(plan)
    laboratory = Rehearsal(loaded, (output or Path()) / REHEARSAL_LOG) if simulate else Laboratory(loaded)
    for warning in loaded.warnings():
        warn(f"warning: {warning}")
    if output is None:
        _check(laboratory, None, as_json)
        return
    with contextlib.closing(Folder(output, loaded, simulate)) as folder:
        if check:
            _check(laboratory, folder.record, as_json)
        elif folder.record.is_over:
            warn(f"{output}: this run is over, and is not repeated; give another --output for a new one")
            folder.restore_table()
            _conclude(folder, as_json)
        else:
            process.run(_run(laboratory, folder, as_json))


def _opening(laboratory: Laboratory, record: RunRecord | None, found: Description | None) -> list[str]:
    plan, points = laboratory.plan, record.points if record else []
    left_s = remaining_s(plan, points, None, found.state.temperature_c if found else None)
    rehearsal = [view.rehearsal_line(laboratory.tank.settings)] if isinstance(laboratory, Rehearsal) else []
    return [*rehearsal, *view.plan_lines(plan, len(points), left_s), *view.safety_lines(plan, found)]


def _check(laboratory: Laboratory, record: RunRecord | None, as_json: bool) -> None:
    async def read_the_bath() -> Description | None:
        try:
            return await describe(laboratory)
        finally:
            await laboratory.close()

    found = asyncio.run(read_the_bath())
    lines, alarm = _opening(laboratory, record, found), found and found.state.alarm
    if as_json:
        said = {"notes": lines, "warnings": list(laboratory.plan.warnings())}
        print(json.dumps({"ok": int(not alarm), "bath": view.bath_json(found), **said}))
    else:
        print(*lines, "Nothing was written.", sep="\n")
    if alarm:
        raise OSError(f"a run would end at once, since the bath has an alarm: {alarm}")


async def _run(laboratory: Laboratory, folder: Folder, as_json: bool) -> None:
    run, count = Run(laboratory, folder), len(folder.record.setpoints_c)

    def tell(lines: list[str]) -> None:
        for line in lines:
            logger.info("%s", line)

    async def keep_showing() -> NoReturn:
        with view.progress_display() as show:
            while True:
                await asyncio.sleep(0.25)
                show(run.progress())

    run.on_begin = lambda found: tell(_opening(laboratory, folder.record, found))
    run.on_point = lambda point: tell(view.point_lines(point, count)[: 1 if laboratory.simulated else None])
    showing = asyncio.create_task(keep_showing())
    try:
        with stopping_on_signals(run.stop, laboratory.reload):
            await run.carry_out()
    except Exception:
        tell([run.ending] if run.ending else [])  # what became of the bath matters most
        raise
    finally:
        showing.cancel()
        await asyncio.wait([showing])
    _conclude(folder, as_json)


def _conclude(folder: Folder, as_json: bool) -> None:
    record = folder.record
    if as_json:
        print(json.dumps(record.with_findings()))
    else:
        print(*view.result_lines(record, folder.path / POINTS_FILE), sep="\n")
    if record.state != "finished":
        if as_json:
            warn(record.message or "")
        raise typer.Exit(1)
