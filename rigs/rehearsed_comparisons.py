"""A comparison in the virtual laboratory, which a test may touch at each tick."""

import asyncio
import contextlib
import csv

from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.record import new_record
from daq.runs.comparison.rehearsal import Rehearsal
from daq.runs.comparison.run import Comparison
from daq.runs.folder import Folder
from rigs.comparison_plans import write_plan


def rehearsed(folder, each_tick=lambda laboratory, run: None, before=lambda laboratory: None, **keys):
    plan = load_plan(write_plan(folder, **keys))

    class Touched(Rehearsal):
        async def sleep(self, seconds):
            each_tick(self, run)
            await super().sleep(seconds)

    with contextlib.closing(Folder(folder / "run", new_record(plan, True), folder / "run/log")) as kept:
        laboratory = Touched(plan, folder / "run/log")
        before(laboratory)
        run = Comparison(laboratory, kept)
        asyncio.run(run.carry_out())
    return run.record, laboratory


def rows(folder):
    return list(csv.DictReader((folder / "run/points.csv").read_text(encoding="utf-8").splitlines()))
