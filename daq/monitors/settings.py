"""The keys that say how a channel is watched. They are described in docs/reference/monitoring.md."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.keys import Strict
from daq.scale.fixed_points import FIXED_POINTS, GALLIUM_TRIPLE_POINT
from daq.uncertainty import unstated
from daq.uncertainty.contributions import Budget, Contribution
from daq.uncertainty.standards import Standard, Traceable

Substance = Literal["H2", "Ne", "O2", "Ar", "Hg", "H2O", "Ga", "In", "Sn", "Zn", "Al", "Ag"]
Realisation = Literal["freeze", "melt"]

# The keys of a `cell` that belong to that one cell. The others say how any plateau is judged.
OF_ONE_CELL = (
    "depth_m", "pressure_pa", "expanded_u_mk", "correction_mk", "serial", "certificate_number",
    "calibrated", "expires", "triple_point", "realisation",
)  # fmt: skip

_MONTH_S = 31 * 86400
_Limit = Annotated[float, Field(gt=0, le=1e6)]
_Window = Annotated[float, Field(ge=0.5, le=86400)]
_Wait = Annotated[float, Field(ge=0, le=_MONTH_S)]
_Celsius = Annotated[float, Field(ge=-273.15, le=2000)]


class BathSettings(Strict):
    window_s: _Window = 1800
    drift_mk: _Limit = 3
    scatter_mk: _Limit = 8
    range_mk: _Limit | None = None
    hysteresis: float = Field(default=1.5, ge=1, le=100)
    gap_s: _Limit | None = None


class CellSettings(Traceable):
    substance: Substance
    depth_m: float | None = Field(default=None, ge=0, le=1)
    pressure_pa: float = Field(default=101325, ge=0, le=1e6)
    expanded_u_mk: float | None = Field(default=None, ge=0, le=1e4)
    correction_mk: float = Field(default=0, ge=-1000, le=1000)  # certified: added to the defined temperature
    triple_point: bool = False  # of gallium, in place of its melting point
    realisation: Realisation | None = None
    window_s: _Window = 600
    drift_mk: _Limit = 3
    wander_mk: _Limit = 1
    tolerance_mk: _Limit | None = None
    fall_mk: _Limit = 1
    end_mk: _Limit = 10
    absence_s: _Wait = 4 * 3600
    history_s: _Wait = 3 * 86400
    gap_s: _Limit | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.fall_mk >= self.end_mk:
            raise ValueError("the warning must come before the end; make fall_mk smaller than end_mk")
        if self.substance == "H2O" and self.realisation:
            raise ValueError("a water cell is steady, and neither freezes nor melts; remove realisation")
        if self.triple_point and self.substance != "Ga":
            raise ValueError("only a gallium cell has this choice; remove triple_point")
        return self

    def budget(self) -> Budget:
        """Give what the cell adds to the budget of a point that is measured in it."""
        standard = Standard.of("cell", self.substance, self)
        inputs = {unstated.CELL: self.expanded_u_mk, unstated.DEPTH: self.depth_m}
        own = Contribution(source=standard.source, u_mk=(self.expanded_u_mk or 0.0) / 2)
        return Budget(
            (own,), tuple(missing for missing, value in inputs.items() if value is None), (standard,)
        )

    @property
    def expected_t90_c(self) -> float:
        """The temperature at the sensor."""
        point = GALLIUM_TRIPLE_POINT if self.triple_point else FIXED_POINTS[self.substance]
        return point.expected_t90_c(self.depth_m or 0.0, self.pressure_pa) + 1e-3 * self.correction_mk


class AlarmSettings(Strict):
    low_c: _Celsius | None = None
    high_c: _Celsius | None = None
    hysteresis_mk: float = Field(default=10, ge=0, le=1e6)
    rate_mk_per_min: _Limit | None = None
    rate_window_s: _Window = 60
    stale_s: _Limit | None = None
    stability_lost: bool = True
    plateau_ending: bool = True
    calibration_expired: bool = True
    delay_s: _Wait = 10
    clear_delay_s: _Wait = 10

    @model_validator(mode="after")
    def _room_between_the_limits(self) -> Self:
        if self.low_c is None or self.high_c is None:
            return self
        if self.low_c >= self.high_c:
            raise ValueError("low_c is not below high_c; swap them")
        if self.hysteresis_mk >= (self.high_c - self.low_c) * 1e3:
            raise ValueError("an alarm could never clear between low_c and high_c; lower hysteresis_mk")
        return self


class MonitorSettings(Strict):
    bath: BathSettings | None = None
    cell: CellSettings | None = None
    alarms: AlarmSettings = AlarmSettings()
    compare_to: str | None = None
    out: bool | None = None  # of its cell or bath for the time being, so that it is not watched

    @model_validator(mode="after")
    def _bath_or_cell(self) -> Self:
        if self.cell and self.bath:
            raise ValueError("a channel is in a bath or in a cell; remove one of the two tables")
        if self.cell and self.compare_to:
            raise ValueError("compare_to is for channels in a bath; remove it, or remove the cell table")
        return self

    def allowing_pause(self, pause_s: float) -> Self:
        """Widen the gap for a channel whose readings pause by design, as for a zero-power cycle."""
        name, limits = ("cell", self.cell) if self.cell else ("bath", self.bath or BathSettings())
        if limits.gap_s:
            return self
        return self.model_copy(update={name: limits.model_copy(update={"gap_s": 2 * pause_s})})
