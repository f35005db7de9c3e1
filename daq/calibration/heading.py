"""What a calibration says besides its curve: whose it is, how it was made, and with which standards."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from daq.calibration.point import Point
from daq.calibration.reduction import distinct, in_order
from daq.calibration.stated_later import unit_of, with_later_inputs
from daq.errors import BadInput
from daq.thermometry.heating import same_current
from daq.uncertainty.contributions import Contribution, coldest_repeats, combination
from daq.uncertainty.sources import Source
from daq.uncertainty.standards import Standard
from daq.uncertainty.unstated import CALIBRATION_CURRENT, each_once

Table = dict[str, Any]


class FitOptions(NamedTuple):
    serial: str
    subranges: Sequence[int] = ()  # by default, the widest that the points allow
    cvd: bool = False
    least_squares: bool = False  # fit to every fixed point, not to the defining ones alone
    r_tpw_ohm: float | None = None
    current_ma: float | None = None
    resistor: str | None = None  # this and the next three are for rows that name no resistor themselves
    resistor_ohm: float | None = None
    resistor_serial: str | None = None
    resistor_u_ppm: float | None = None  # k = 2
    coverage_probability: float | None = None
    serial_assumed: bool = False
    stated_later: Mapping[str, float] = {}  # inputs that the logs lack
    thermistor: bool = False
    powers: Sequence[int] = ()  # of a thermistor's series; by default, as the number of points allows
    interpolation_u_mk: float | None = None  # k = 2: how far the sensor may depart from its equation
    no_fit: bool = False

    @property
    def fits_its_90(self) -> bool:
        return not (self.cvd or self.thermistor or self.no_fit)


def named(options: FitOptions, rows: list[Point], serial: str | None, otherwise: str) -> FitOptions:
    """Take the serial that is given, or else the points' own. One that is only assumed makes a draft."""
    if serial is None:
        serial = next((row.thermometer for row in rows if row.thermometer), None)
    return options._replace(serial=otherwise if serial is None else serial, serial_assumed=serial is None)


def prepared(
    given: Sequence[Point], options: FitOptions, notes: list[str], warnings: list[str]
) -> list[Point]:
    """Give the rows in their order, each once, and with all that is known of what they share."""
    rows = with_later_inputs(in_order(given), options.stated_later, warnings)
    notes += [
        f"stated after measuring: {key} = {value:g} {unit_of(key)}" for key, value in _later(rows).items()
    ]
    if all(row.name and not row.cell for row in rows) and options.fits_its_90:
        notes.append(
            f"{rows[0].place}: no row names a fixed point, so all count as comparison points; "
            "if they were measured in cells, name these in a column point"
        )
    rows = distinct(rows, divided_by_water=options.fits_its_90)
    if len(rows) < len(given):
        notes.append(
            f"{len(given) - len(rows)} of the {len(given)} rows are copies of others, and count once"
        )
    rows = [row._replace(current_ma=0.0) if _corrected_by_hand(row) else row for row in rows]
    coldest_k = coldest_repeats([row.t90_k for row in rows])
    rows = [row._replace(coldest_repeat_k=t90_k) for row, t90_k in zip(rows, coldest_k, strict=True)]
    if options.current_ma is None:
        rows = _with_unknown_currents(rows)
    if not options.no_fit:
        rows = _with_sharing(rows, notes)
    if options.fits_its_90:  # a bath near a fixed point is fitted as that point, but shares like a bath
        rows = [row.with_budget(row.budget()) if row.name and not row.cell else row for row in rows]
    if any(row.resistor for row in rows):
        if options.resistor_ohm or options.resistor not in (None, *(r.name for r in _resistors(rows))):
            raise BadInput("the points already name their resistor; leave out --resistor and its options")
    elif options.resistor_ohm:
        rows = [_with_resistor(row, options) for row in rows]
        if options.resistor_u_ppm is None:
            warnings.append(
                f"--resistor: U lacks {options.resistor}, so it is complete only in readings against "
                "that resistor; add --resistor-u-ppm"
            )
    elif options.resistor:
        warnings.append(
            f"--resistor: a name alone does not identify {options.resistor}, so its value will not cancel "
            "in later readings; add --resistor-ohm with its calibrated value"
        )
    return rows


def heading(rows: Sequence[Point], options: FitOptions) -> Table:
    currents = sorted({c for c in (options.current_ma, *(row.current_ma for row in rows)) if c is not None})
    if currents and not same_current(currents[0], currents[-1]):
        raise BadInput(
            f"the points are for both {currents[0]:g} mA and {currents[-1]:g} mA; "
            "a calibration holds for one current, so give the points of one"
        )
    times = sorted(row.moment for row in rows if row.moment)
    zoned = {row.moment: row.zoned for row in rows}
    methods = {"fixed points" if row.cell else "comparison" for row in rows}
    simulated, resistors = any(row.simulated for row in rows), _resistors(rows)
    table: Table = {
        "serial": options.serial,
        "note": "From simulated readings." if simulated else None,
        "current_ma": currents[0] if currents else None,
        "calibrated": times[-1].date() if times else None,
        "calibration": {
            "method": " and ".join(sorted(methods, reverse=True)),
            "software": f"t90 {version('t90-daq')}",
            "start": times[0] if times else None,
            "end": times[-1] if times else None,
            "zoned": (zoned[times[0]], zoned[times[-1]]) if times else None,
            "simulated": simulated,
            "serial_assumed": options.serial_assumed,
            "coverage_probability": options.coverage_probability,
            "unstated": each_once(missing for row in rows for missing in row.unstated),
            "stated_later": _later(rows),
            "standards": _standards(rows),
        },
    }
    name, r_ohm, serial = options.resistor, options.resistor_ohm, options.resistor_serial
    if resistors:
        name, r_ohm, serial = resistors[-1].name, resistors[-1].r_ohm, resistors[-1].serial
    return table | {"resistor": name, "resistor_ohm": r_ohm, "resistor_serial": serial}


def _corrected_by_hand(row: Point) -> bool:
    """Tell whether its self-heating was taken off. An earlier table may still give it a current."""
    return any(each.source == Source("heating by hand") for each in row.contributions)


def _with_unknown_currents(rows: list[Point]) -> list[Point]:
    """Mark each point from a log without a current, as that may not be the other points'."""
    known = any(row.current_ma is not None for row in rows)
    return [
        row._replace(unstated=(*row.unstated, CALIBRATION_CURRENT))
        if known and row.current_ma is None and row.contributions
        else row
        for row in rows
    ]


def _with_sharing(rows: list[Point], notes: list[str]) -> list[Point]:
    """Take comparison points to share anything, if one of them does not say what it shares."""

    def compared(row: Point) -> bool:
        return not row.cell and row.expanded_u_mk is not None

    silent = [
        row for row in rows if compared(row) and not row.contributions and row.expanded_u_shared_mk is None
    ]
    if not silent:
        return rows
    notes.append(
        f"{silent[0].place}: it does not say how much of its U all points share, so the worse of all and "
        "none is taken; for a smaller U, give that part in a column expanded_u_shared_mk"
    )
    return [
        row._replace(contributions=(), expanded_u_shared_mk=None) if compared(row) else row for row in rows
    ]


def _with_resistor(row: Point, options: FitOptions) -> Point:
    if options.resistor_u_ppm is None:
        return row
    name, r_ohm, serial = options.resistor or "", options.resistor_ohm or 0.0, options.resistor_serial
    u_mk = 0.5e-6 * options.resistor_u_ppm * row.mk_per_relative
    resistor = Standard(kind="resistor", name=name, serial=serial, r_ohm=r_ohm)
    budget = combination((1, [*row.budget(), Contribution(source=resistor.source, u_mk=u_mk)]))
    return row._replace(resistor=resistor).with_budget(budget)


def _later(rows: Sequence[Point]) -> dict[str, float]:
    return dict(each for row in rows for each in row.stated_later)


def _standards(rows: Sequence[Point]) -> list[Standard]:
    """List each standard once, with the time of its last use. The rows are in their order."""
    last_used = {standard: row.moment for row in rows for standard in row.standards}
    for row in rows:
        if row.resistor:
            last_used[row.resistor] = max(
                filter(None, (row.moment, last_used.get(row.resistor))), default=None
            )
    return [standard.model_copy(update={"last_used": time}) for standard, time in last_used.items()]


def _resistors(rows: Sequence[Point]) -> list[Standard]:
    return [row.resistor for row in rows if row.resistor]
