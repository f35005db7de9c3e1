"""A thermometer's file, its temperatures and its budget."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from daq import files
from daq.batches import SampleBatch
from daq.errors import BadInput
from daq.files.settings import validate
from daq.files.text import warn
from daq.interface.frames import readings_frame, records_frame, require_polars
from daq.interface.remarks import remarking
from daq.scale.numbers import within
from daq.station.measuring import measuring_with
from daq.thermometry import ConversionSettings, Converter, Thermometer, check_thermometer
from daq.thermometry.batches import BatchConverter
from daq.views.metrology import budget_text
from daq.views.readings import remark

if TYPE_CHECKING:
    from polars import DataFrame

_CONVERTED = ("r_ohm", "t90_c", "u_mk", "expanded_u_mk", "coverage_factor", "u_complete", "w", "status")


@dataclass(frozen=True, repr=False, eq=False)
class BudgetTable:
    """The uncertainty of one temperature. It prints as `t90 budget --at` does."""

    t90_c: float
    u_mk: float
    expanded_u_mk: float
    coverage_factor: float
    u_complete: bool
    unstated: list[str]
    components: "DataFrame"
    text: str

    def __repr__(self) -> str:
        return self.text


@remarking
def load_thermometer(path: str | Path) -> Thermometer:
    """Read a thermometer file. `BadInput` lists every problem in it.

    >>> sprt = daq.load_thermometer("sprt.toml")
    >>> sprt
    <Thermometer ideal, 0 °C to 419.527 °C>
    >>> round(sprt.t90_c(25.5 * 1.89279768), 4)
    231.928
    """
    return files.load_thermometer(path)


@remarking
def convert(
    thermometer: Thermometer | str | Path,
    r_ohm: ArrayLike,
    *,
    current_ma: float | None = None,
    subrange: int | None = None,
) -> "DataFrame":
    """Convert resistances to temperatures with their uncertainty, as `t90 convert` does.

    There is one row for each value. One that is missing or out of range has a null temperature. The
    uncertainty lacks the readout's, which only a station knows, so `u_complete` is 0.

    >>> table = daq.convert("sprt.toml", [25.5, 25.5 * 1.89279768, 1000])
    >>> table["t90_c"].round(4).to_list()
    [0.01, 231.928, None]
    """
    require_polars()
    if not isinstance(thermometer, Thermometer):
        thermometer = files.load_thermometer(thermometer)
    values = _values(r_ohm)
    findings = check_thermometer(thermometer, datetime.now(UTC).date())
    for finding in (*findings.errors, *findings.warnings):
        warn(f"{thermometer.serial}: {finding}")
    settings = validate({"subrange": subrange}, ConversionSettings, Path("convert"))
    converter = BatchConverter(Converter(thermometer, settings))
    currents = None if current_ma is None else np.full(len(values), within(current_ma, 0, 100, "current_ma"))
    batch, _ = converter.readings(SampleBatch(None, values, current_ma=currents))
    beyond = int(np.sum(batch["status"] == "out_of_range"))
    remark(converter, len(batch), beyond, next(iter(batch.take(slice(-1, None)))), converter.lacking())
    return readings_frame([batch]).select(_CONVERTED)


@remarking
def budget(
    source: Thermometer | str | Path,
    t90_c: float,
    *,
    channel: str | None = None,
    subrange: int | None = None,
    coverage_probability: float | None = None,
) -> BudgetTable:
    """Give the budget at a temperature, of a thermometer or of a channel in a station file.

    >>> tin = daq.budget("config/station.toml", 231.928, channel="tin")
    >>> tin
    EXAMPLE... at 231.928 °C: ...
    Expanded uncertainty ...
    >>> "reference_resistor" in tin.components["name"]
    True
    """
    require_polars()
    if coverage_probability is not None:
        within(coverage_probability, 0.5, 0.9999, "coverage_probability")
    source = source if isinstance(source, Thermometer) else Path(source)
    converter, sample = measuring_with(source, channel, subrange, coverage_probability)
    table = converter.budget_at(t90_c, sample)
    return BudgetTable(
        table.t90_c,
        table.u_mk,
        table.expanded_u_mk,
        table.coverage_factor,
        bool(table.u_complete),
        table.unstated,
        records_frame(line._asdict() for line in table.components),
        budget_text(converter.thermometer, table),
    )


def _values(r_ohm: ArrayLike) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
    try:
        values = np.array(r_ohm, float, ndmin=1)
    except (TypeError, ValueError) as cause:
        raise BadInput(f"r_ohm: {cause}; give numbers, in ohms") from None
    if values.ndim > 1 or not values.size:
        raise BadInput(f"r_ohm: its shape is {values.shape}; give one value, or one column of them")
    return values
