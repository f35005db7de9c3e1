"""Calibration points in, a thermometer out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq.calibration.fit import FitOptions
from daq.calibration.heading import named
from daq.errors import BadInput
from daq.files.output import write_new
from daq.files.points import TableText, read_points
from daq.files.text import warn
from daq.interface.frames import csv_text, records_frame, require_polars
from daq.interface.remarks import remarking
from daq.scale.numbers import within
from daq.thermometry import Thermometer
from daq.views.fitting import Fitted, fit

if TYPE_CHECKING:
    from polars import DataFrame

_OF_THE_CURVE = ("t90_c", "u_mk", "expanded_u_mk", "coverage_factor", "u_complete")


class Fit:
    """What `calibrate` gives. It prints as `t90 calibrate` does."""

    def __init__(self, fitted: Fitted, /) -> None:
        assert fitted.thermometer
        self._fitted, self._thermometer = fitted, fitted.thermometer

    @property
    def thermometer(self) -> Thermometer:
        """The calibrated thermometer, for `convert` and `budget`."""
        return self._thermometer

    @property
    def residuals(self) -> "DataFrame":
        """What the curve reads at each point, less that point's temperature."""
        return records_frame(self._fitted.record["residuals"])

    @property
    def uncertainty(self) -> "DataFrame":
        """The calibration's uncertainty at the points, and halfway between them."""
        return records_frame({key: row[key] for key in _OF_THE_CURVE} for row in self._fitted.record["curve"])

    def save(self, path: str | Path) -> None:
        """Write the thermometer file. One that exists is never overwritten."""
        write_new([self._fitted.text], Path(path))

    def __repr__(self) -> str:
        return "\n".join(self._fitted.report)


@remarking
def calibrate(
    points: Any,
    *,
    serial: str | None = None,
    thermometer: str | None = None,
    subranges: Sequence[int] = (),
    cvd: bool = False,
    thermistor: bool = False,
    least_squares: bool = False,
    r_tpw_ohm: float | None = None,
    current_ma: float | None = None,
    coverage_probability: float | None = None,
    state: Mapping[str, float] | None = None,
) -> Fit:
    """Fit a thermometer's curve, as `t90 calibrate` does with the options of the same names.

    `points` is a file, a table of polars or pandas, or a mapping of columns, with a points table's names.

    >>> points = {"t90_c": [0, 50, 100, 200], "r_ohm": [100, 119.397125, 138.5055, 175.856]}
    >>> fit = daq.calibrate(points, cvd=True, serial="P-1")
    >>> round(fit.thermometer.r_ohm(150), 4)
    157.3251
    >>> fit.save("p-1.toml")
    """
    require_polars()
    for number in subranges:
        within(number, 1, 11, "subranges")
    for name, value, low, high in (
        ("r_tpw_ohm", r_tpw_ohm, 1e-4, 1e6),
        ("current_ma", current_ma, 0, 100),
        ("coverage_probability", coverage_probability, 0.5, 0.9999),
    ):
        if value is not None:
            within(value, low, high, name)
    rows = read_points([source := _source(points)], thermometer=thermometer)
    if any(row.indicated_c is not None for row in rows):
        raise BadInput("the points are a display's, which has no curve to fit; give them to t90 calibrate")
    options = FitOptions(
        "",
        subranges,
        cvd,
        least_squares,
        r_tpw_ohm,
        current_ma,
        coverage_probability=coverage_probability,
        stated_later=state or {},
        thermistor=thermistor,
    )
    fitted = fit(rows, named(options, rows, serial, source.stem if isinstance(source, Path) else "unnamed"))
    for remark in fitted.remarks:
        warn(remark)
    return Fit(fitted)


def _source(points: Any) -> Path | TableText:
    if isinstance(points, str | Path):
        return Path(points)
    if not (isinstance(points, Mapping) or hasattr(points, "columns")):
        raise BadInput(f"points: a {type(points).__name__} is no table; give a file, a DataFrame or a dict")
    return TableText(Path("points"), csv_text(points))
