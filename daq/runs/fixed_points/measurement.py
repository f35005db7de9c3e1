"""A step's result from the station's log, and a check SPRT's W for the register."""

import logging

from daq.analysis.periods import plateau_point
from daq.errors import BadInput
from daq.files.point_table import point_row
from daq.reading import posix_time, time_text
from daq.register.checks import add_cell_check
from daq.runs.agreement import mismatch
from daq.runs.fixed_points.laboratory import CellLaboratory
from daq.runs.fixed_points.plan import FixedPointPlan
from daq.runs.fixed_points.record import FixedPointRecord, Step, StepResult, chain_of
from daq.runs.halt import Halt
from daq.station.setup import ChannelSetup

logger = logging.getLogger("t90")


def result(
    laboratory: CellLaboratory,
    record: FixedPointRecord,
    setup: ChannelSetup,
    period: tuple[float, float],
    notes: list[str],
) -> StepResult:
    """Work out a period's point. Raises BadInput if it is to be measured again, or else Halt."""
    if change := next(record.changes(chain_of(setup)), None):
        raise Halt(change)
    if found := mismatch(laboratory.log, setup, laboratory.simulated, *period):
        raise BadInput(found)
    assert setup.settings.cell
    point = plateau_point(laboratory.log, setup.name, *period)
    start, end = map(time_text, period)
    return StepResult(
        start=start, end=end, realisation=setup.settings.cell.realisation, row=point_row(point), notes=notes
    )


def chart(plan: FixedPointPlan, record: FixedPointRecord, water: Step) -> None:
    """Put on each cell's chart the W that its check SPRT had first on the plateau."""
    if not plan.station.register:
        return
    for step, found in record.measured(water.thermometer):
        if step.role == "first_check" and (w := record.w(step)):
            time = posix_time(found.start)
            try:
                add_cell_check(plan.station.register, step.cell, step.thermometer, time, w)
            except (BadInput, OSError) as problem:
                logger.warning("The W of %s is not on the cell's chart: %s", step, problem)
