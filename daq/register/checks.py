"""The checks that go on control charts: a thermometer's R_tpw, and a check SPRT's W in a cell."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated

from pydantic import AwareDatetime, Field

from daq.register import journal
from daq.register.chart import Chart, Check, chart_of
from daq.register.entries import Entry
from daq.register.file import Register
from daq.register.numbering import folded
from daq.register.tables import CellTable, Section, ThermometerTable
from daq.scale import FIXED_POINTS, reference_slope_per_k
from daq.thermometry.heating import same_current


class CellCheck(journal.Line):
    """A check SPRT's W on one plateau of a cell."""

    cell: str
    thermometer: str
    time: AwareDatetime
    w: Annotated[float, Field(gt=0, le=6)]


def add_cell_check(register: Register, cell: str, thermometer: str, time: float, w: float) -> None:
    """Put a W that was measured at a POSIX time on a cell's chart. Doing so twice adds it once."""
    serial, moment = register.entry(Section.CELLS, cell).serial, datetime.fromtimestamp(round(time), UTC)
    check = CellCheck(cell=serial, thermometer=thermometer, time=moment, w=w)
    with journal.locked(register.checks_path):
        if check not in list(journal.read(register.checks_path, CellCheck)):
            journal.append(register.checks_path, check)


class Charts:
    """The control charts of a register's standards."""

    def __init__(self, register: Register) -> None:
        self._register = register

    def of(self, entry: Entry) -> list[Chart]:
        """Return a thermometer's chart for each calibration, or a cell's for each check SPRT, newest last."""
        if isinstance(entry.table, ThermometerTable):
            return list(_thermometer_charts(entry, entry.table))
        if isinstance(entry.table, CellTable):
            by_thermometer = self._cell_checks[folded(entry.serial)].values()
            in_order = sorted(by_thermometer, key=lambda checks: checks[-1].time)
            return [_cell_chart(entry.table, checks) for checks in in_order]
        return []

    @cached_property
    def _cell_checks(self) -> dict[str, dict[str, list[CellCheck]]]:
        found: dict[str, dict[str, list[CellCheck]]] = defaultdict(lambda: defaultdict(list))
        for check in sorted(journal.read(self._register.checks_path, CellCheck), key=lambda each: each.time):
            found[folded(check.cell)][folded(check.thermometer)].append(check)
        return found


def _thermometer_charts(entry: Entry, table: ThermometerTable) -> Iterator[Chart]:
    """Yield a chart for each calibration. A value at another current is left out, as it heats otherwise."""
    ends = [each.day for each in entry.calibrations[1:]]
    for calibration, end in zip(entry.calibrations, [*ends, None], strict=True):
        thermometer = calibration.thermometer
        assert thermometer
        checks = [
            Check(point.time, thermometer.shift_mk(point.r_ohm))
            for point in thermometer.water_points
            if same_current(point.current_ma, thermometer.current_ma)
        ]
        since = [check for check in checks if check.day >= calibration.day]
        origin = f"the calibration's {thermometer.r_tpw_ohm:.9g} Ω"
        chart = chart_of("R_tpw", origin, since, table.baseline, table.decision, end)
        yield chart._replace(left_out=len(thermometer.water_points) - len(checks))


def _cell_chart(table: CellTable, checks: list[CellCheck]) -> Chart:
    first, mk_per_w = checks[0], 1e3 / reference_slope_per_k(FIXED_POINTS[table.substance].t90_k)
    values = [Check(each.time.astimezone(UTC), float(mk_per_w * (each.w - first.w))) for each in checks]
    origin = f"the first, {first.w:.8f}"
    return chart_of(f"W of {first.thermometer}", origin, values, table.baseline, table.decision)
