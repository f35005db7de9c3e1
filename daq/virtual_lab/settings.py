"""The keys of `[channels.NAME.simulate]`, and of a plan's `[simulate]`. See docs/reference/simulation.md."""

from typing import Self

from pydantic import Field, model_validator

from daq.keys import Strict


class SimulationSettings(Strict):
    thermometer: str | None = None
    speed: float = Field(default=1, gt=0, le=1e6)
    noise_mk: float = Field(default=0.05, ge=0, le=1e4)
    self_heating_mk_per_ma2: float = Field(default=1, ge=0, le=1e6)
    self_heating_mk_per_uw: float = Field(default=0.1, ge=0, le=1000)  # a thermistor's
    hysteresis_mk: float = Field(default=0, ge=0, le=1e4)

    setpoint_c: float | None = Field(default=None, ge=-260, le=962)
    start_offset_k: float = Field(default=-0.05, ge=-1000, le=1000)
    settling_s: float = Field(default=240, gt=0, le=1e7)
    cycle_mk: float = Field(default=1, ge=0, le=1e4)
    cycle_s: float = Field(default=180, gt=0, le=1e7)
    drift_mk_per_h: float = Field(default=0, ge=-1e6, le=1e6)

    plateau_s: float = Field(default=4 * 3600, ge=600, le=1e7)
    impurity_ppm: float = Field(default=0.3, ge=0, le=100)
    supercool_k: float | None = Field(default=None, ge=0, le=30)

    replay: str | None = None
    column: int | str | None = None

    @model_validator(mode="after")
    def _column_of_a_file(self) -> Self:
        if self.column is not None and self.replay is None:
            raise ValueError('column names a column of a file to replay; add replay = "FILE", or remove it')
        return self


class VirtualBathSettings(Strict):
    speed: float | None = Field(default=None, gt=0, le=1e6)
    start_c: float | None = Field(default=None, ge=-260, le=962)
    slew_k_per_min: float = Field(default=2, gt=0, le=1e6)
    overshoot_k: float = Field(default=0.5, ge=0, le=100)
    settling_s: float = Field(default=120, gt=0, le=1e7)
    cycle_mk: float = Field(default=1, ge=0, le=1e4)
    cycle_s: float = Field(default=180, gt=0, le=1e7)
    gradient_mk: float = Field(default=1, ge=0, le=1e4)
    display_error_k: float = Field(default=0.03, ge=-100, le=100)
