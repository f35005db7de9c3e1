"""`t90 fixed-points`: a guided calibration in fixed-point cells."""

import contextlib
import json
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import running
from daq.files.text import warn
from daq.runs.engine import commands_text
from daq.runs.fixed_points.laboratory import CellLaboratory
from daq.runs.fixed_points.plan import load_fixed_point_plan
from daq.runs.fixed_points.prompts import COMMANDS
from daq.runs.fixed_points.record import new_record
from daq.runs.fixed_points.rehearsal import CellRehearsal
from daq.runs.fixed_points.run import FixedPoints, remaining_s
from daq.runs.folder import Folder
from daq.runs.record import REHEARSAL_LOG
from daq.views import fixed_points as view


def command(
    plan: running.PlanFile,
    output: running.Output = None,
    simulate: Annotated[
        bool,
        typer.Option(
            "--simulate", help="Rehearse quickly, with a virtual operator. Nothing real is touched."
        ),
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Say what would make a certificate a draft; write nothing.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Lead an operator through a plan's fixed-point cells, and measure each thermometer in each."""
    running.require_output(output, check)
    loaded = load_fixed_point_plan(plan)
    laboratory = (
        CellRehearsal(loaded, (output or Path()) / REHEARSAL_LOG) if simulate else CellLaboratory(loaded)
    )
    record, warnings, draft = new_record(loaded, simulate), list(loaded.warnings()), loaded.draft_lines()
    for warning in warnings:
        warn(f"warning: {warning}")
    with contextlib.ExitStack() as held:
        folder = output and held.enter_context(contextlib.closing(Folder(output, record, laboratory.log)))
        record = folder.record if folder else record
        lines = view.plan_lines(loaded, record, remaining_s(loaded, record))
        if check or not folder:
            laboratory.check_access()
            if as_json:
                print(json.dumps({"ok": 1, "notes": lines, "warnings": warnings, "draft": draft}))
            else:
                print(*lines, *draft or ["Nothing here would make a certificate a draft."], sep="\n")
            return
        run = FixedPoints(laboratory, folder)
        run.on_begin = lambda: running.tell([*lines, *draft, *[commands_text(COMMANDS)] * (not simulate)])
        if not simulate:  # the end gives each step
            run.on_result = lambda step: running.tell(view.step_lines(record, step))
        running.carry_out(
            run, laboratory, folder, view.result_lines, view.findings if as_json else None, with_typing=True
        )
