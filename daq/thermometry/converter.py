"""One channel's way from a sample to a reading."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np

from daq.errors import BadInput
from daq.reading import Reading
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, as_numbers, clip, rounded, within
from daq.thermometry import itemised
from daq.thermometry.budget import Measuring, ReadingBudget, Setup
from daq.thermometry.channel_checks import channel_problems, current_warning, power_warning, r_tpw_warning
from daq.thermometry.checks import check_thermometer
from daq.thermometry.curves import Curve
from daq.thermometry.extras import Extras
from daq.thermometry.measurement_model import MeasurementModel, Result, setup_from
from daq.thermometry.noise import Noise
from daq.thermometry.ranges import Ranges
from daq.thermometry.settings import Accuracy, ConversionSettings, Resistor, midnight_s
from daq.thermometry.statement import Statement, statement
from daq.thermometry.thermometer import RTpw, Thermometer
from daq.uncertainty import unstated
from daq.uncertainty.contributions import Budget
from daq.uncertainty.unstated import Unstated, describe, each_once
from drivers.sample import Sample

_NO_SETTINGS = ConversionSettings()
_LARGEST = 1e38  # just past the 9.9e37 that meters send for an overload; nothing below it overflows


class Converter:
    """A channel's conversion. Make one for each, as it estimates the noise from the samples it is given.

    Where a method takes `like`, that sample says how the resistance is measured (time, current,
    range, resolution, self-heating). By default it is the last one that gave a temperature.
    """

    def __init__(
        self,
        thermometer: Thermometer,
        settings: ConversionSettings = _NO_SETTINGS,
        accuracy: Accuracy | None = None,
        resistor: Resistor | None = None,
        resistor_name: str | None = None,
    ) -> None:
        self.thermometer, self.settings, self.resistor = thermometer, settings, resistor
        self.setup = Setup(thermometer, settings, accuracy, resistor, resistor_name)
        if problems := channel_problems(self.setup):
            raise BadInput(*problems)
        self._curves = [curve for curve in thermometer.curves if settings.subrange in (None, curve.number)]
        self._ranges = Ranges(self._curves, lambda curve, t90_k: curve.w(t90_k))
        self._extras = Extras(settings.extra_fields, self._curves)
        self.extra_fields = self._extras.fields
        self._no_extras: Mapping[str, float | None] = dict.fromkeys(self.extra_fields)
        self._models: dict[RTpw, MeasurementModel] = {}
        self._noise = Noise()
        self._last: Result | None = None
        self._last_sample = Sample(None)
        self._model(None)

    @classmethod
    def from_inputs(cls, inputs: Mapping[str, Any]) -> "Converter":
        return cls(*setup_from(inputs))

    def reading(
        self, sample: Sample, station: str | None = None, channel: str | None = None, seq: int | None = None
    ) -> Reading:
        """Give the reading for any sample. One that cannot be converted has a status and no temperature."""
        sample = _checked(sample, has_resistor=self.resistor is not None)
        time, status, r_ohm, ratio = sample[:4]
        model = self._model(time)
        r_tpw_ohm = model.r_tpw_ohm
        result = None
        if status == "ok":
            reference_ohm = self.resistor.value_ohm(time) if self.resistor else None
            r_ohm = (
                rounded(ratio * reference_ohm, 1e12) if ratio is not None and reference_ohm else r_ohm or 0.0
            )
            result = self._convert(model, sample, r_ohm, reference_ohm)
        if result is None or r_ohm is None:
            return Reading(
                time, station, channel, seq, "out_of_range" if status == "ok" else status,
                ratio=ratio, r_ohm=r_ohm, current_ma=sample.current_ma, r_tpw_ohm=r_tpw_ohm,
                thermometer=self.thermometer.serial, calibration=model.hash, extra=self._no_extras,
            )  # fmt: skip
        u_mk, noise_mk = rounded(result.u_mk, 1e7), result.components.get("noise")
        coverage_factor = model.coverage_factor(result, self._noise.dof)
        return Reading(
            time, station, channel, seq, result.status, 1,
            t90_c=rounded(result.t90_k - ZERO_CELSIUS_K, 1e8),
            t90_k=rounded(result.t90_k, 1e8),
            u_mk=u_mk,
            expanded_u_mk=rounded(coverage_factor * u_mk, 1e7),
            coverage_factor=coverage_factor,
            u_complete=result.u_complete,
            ratio=ratio, r_ohm=r_ohm, current_ma=sample.current_ma,
            w=result.w, r_tpw_ohm=r_tpw_ohm, subrange=result.curve.number,
            thermometer=self.thermometer.serial, calibration=model.hash,
            u_noise_mk=noise_mk and rounded(noise_mk, 1e7),
            self_heating_ohm=result.self_heating_ohm and rounded(result.self_heating_ohm, 1e12),
            extra=self._extra(result, sample, r_ohm, model) if self.extra_fields else self._no_extras,
        )  # fmt: skip

    def convert(self, r_ohm: Numbers, like: Sample | None = None) -> tuple[Numbers, Numbers]:
        """Give `t90_c` and `u_mk` for a resistance or an array of them; NaN where one is out of range."""
        model, measuring = self._measuring(like)

        def on_curve(curve: Curve, w: Numbers) -> tuple[Numbers, Numbers]:
            result = model.on_curve(curve, w, measuring)
            return result.t90_k - ZERO_CELSIUS_K, result.u_mk

        def unheated(curve: Curve, w: Numbers) -> list[Numbers]:
            return [w - model.stated_heating_w(curve, w, measuring)]

        w = as_numbers(r_ohm) / model.r_tpw.r_ohm
        if measuring.heating.correction_ohm:
            w -= measuring.heating.correction_ohm / model.r_tpw.r_ohm
        if measuring.heating.correction_mk:
            (w,) = self._ranges.apply(unheated, w, 1)
        t90_c, u_mk = self._ranges.apply(on_curve, w, 2)
        return t90_c, u_mk

    def budget_mk(self) -> dict[str, float]:
        """Give the standard uncertainties of the last valid reading, by name."""
        return {name: round(u_mk, 9) for name, u_mk in self._last.components.items()} if self._last else {}

    def measuring_mk(self) -> tuple[float, bool]:
        """Give the last valid reading's u less its thermometer and noise, and whether that is complete."""
        return itemised.measuring_mk(self.settings, self._last) if self._last else (0.0, False)

    def budget_at(self, t90_c: float, like: Sample | None = None) -> Statement:
        """Give the budget's table for a reading at this temperature."""
        return statement(*self._at(t90_c, like), self._noise.dof)

    def itemised_at(self, t90_c: float, like: Sample | None = None, *, ohms: bool = False) -> Budget:
        """Give the budget by source, less the noise: of the temperature, or with `ohms` of the ohms."""
        model, result = self._at(t90_c, like)
        if not ohms:
            return itemised.of_temperature(result)
        budget = ReadingBudget(self.setup, result.curve, model.r_tpw, of_ohms=True)
        lacking: list[Unstated] = []
        components = budget.components(result.at, self._measuring(like)[1], lacking)
        return itemised.of_resistance(
            self.settings, result._replace(components=components, budget=budget, lacking=lacking)
        )

    def budget_curves(self, count: int = 201, like: Sample | None = None) -> dict[str, list[float]]:
        """Give `t90_c` across the range, with each component, `u_mk` and `expanded_u_mk` at each."""
        temperatures = np.linspace(*self.limits_c, int(within(count, 2, 10_001, "the number of steps")))
        tables = [self.budget_at(t90_c, like) for t90_c in temperatures]
        rows = [{line.name: line.u_mk for line in table.components} for table in tables]
        return {
            "t90_c": [table.t90_c for table in tables],
            **{name: [row.get(name, 0.0) for row in rows] for row in (rows[0], rows[-1]) for name in row},
            "u_mk": [table.u_mk for table in tables],
            "expanded_u_mk": [table.expanded_u_mk for table in tables],
        }

    @property
    def limits_c(self) -> tuple[float, float]:
        lows, highs = zip(*(curve.limits_k for curve in self._curves), strict=True)
        return round(min(lows) - ZERO_CELSIUS_K, 7), round(max(highs) - ZERO_CELSIUS_K, 7)

    def unstated(self, like: Sample | None = None) -> list[str]:
        """Say in words what `lacking` gives."""
        return describe(self.lacking(like))

    def lacking(self, like: Sample | None = None) -> tuple[Unstated, ...]:
        """List what the last valid reading's budget lacks; before one, or with `like`, what any will."""
        if self._last and like is None:
            return each_once([*self._last.budget.always_lacking, *self._last.lacking])
        model, measuring = self._measuring(like)
        found = [missing for budget in model.budgets.values() for missing in budget.always_lacking]
        if like is not None:
            curve = self._curves[0]
            result = model.on_curve(curve, curve.w(clip(WATER_POINT_K, *curve.limits_k)), measuring)
            found += [missing for missing in result.lacking if missing is not unstated.NOISE]
        return each_once(found)

    def warnings(self, current_ma: float | None, today: date, zero_power: bool = False) -> list[str]:
        """Say what the user of a channel that measures in this way should know."""
        findings = check_thermometer(self.thermometer, today)
        tonight = midnight_s(today + timedelta(days=1))
        of_currents = (
            r_tpw_warning(self.thermometer, tonight),
            current_warning(self.setup, current_ma, tonight, zero_power),
            power_warning(self.thermometer, current_ma),
        )
        return [*findings.errors, *findings.warnings, *filter(None, of_currents)]

    def calibration(self, time: float | None = None) -> str:
        """Give the hash that a reading at this time carries."""
        return self._model(time).hash

    def inputs(self, calibration: str) -> dict[str, Any]:
        """Give everything that went into that hash, as JSON values. `from_inputs` takes it back."""
        known = {model.hash: model for model in self._models.values()}
        return known[calibration].inputs

    def _at(self, t90_c: float, sample: Sample | None) -> tuple[MeasurementModel, Result]:
        model, measuring = self._measuring(sample)
        t90_k = float(t90_c) + ZERO_CELSIUS_K
        curve, status = Ranges(self._curves, lambda _, t90_k: t90_k).find(t90_k)
        if curve is None:
            low_c, high_c = self.limits_c
            raise BadInput(f"{t90_c:g} °C is out of range; the calibration covers {low_c} to {high_c} °C")
        return model, model.on_curve(curve, curve.w(t90_k), measuring, status)

    def _model(self, time: float | None) -> MeasurementModel:
        r_tpw = self.thermometer.r_tpw_at(time)
        model = self._models.get(r_tpw)
        if model is None:
            model = self._models[r_tpw] = MeasurementModel(self.setup, self._ranges, self._curves, r_tpw)
        return model

    def _measuring(self, sample: Sample | None) -> tuple[MeasurementModel, Measuring]:
        sample = sample or self._last_sample
        model = self._model(sample.time)
        reference_ohm = self.resistor.value_ohm(sample.time) if self.resistor else None
        return model, model.measuring(sample, reference_ohm, self._noise.deviation)

    def _convert(
        self, model: MeasurementModel, sample: Sample, r_ohm: float, reference_ohm: float | None
    ) -> Result | None:
        timed = sample.time is not None
        noise_ohm = self._noise.deviation if timed else None
        result = model.convert(r_ohm, model.measuring(sample, reference_ohm, noise_ohm))
        if result:
            self._last, self._last_sample = result, sample
            if sample.time is not None:
                self._noise.add(sample.time, r_ohm)
        return result

    def _extra(
        self, result: Result, sample: Sample, r_ohm: float, model: MeasurementModel
    ) -> dict[str, float | None]:
        heating_ohm = sample.self_heating and sample.self_heating * r_ohm / (sample.ratio or r_ohm)
        return {
            **self._extras.of_temperature(result.curve, result.at, result.t90_k, result.u_mk),
            **self._extras.of_heating(r_ohm, heating_ohm, result.at.k_per_w / model.r_tpw.r_ohm),
        }


def _checked(sample: Sample, has_resistor: bool) -> Sample:
    """Give the sample in plain floats, or as a `bad_reply` if it has a number that no instrument sends."""
    numbers = (sample.time, *sample[2:9])
    if all(x is None or (type(x) is float and -_LARGEST < x < _LARGEST) for x in numbers):
        usable = sample.r_ohm is not None if sample.ratio is None else has_resistor
        return sample if usable or sample.status != "ok" else sample._replace(status="bad_reply")
    plain: list[Any] = [float(x) if x is not None and abs(x) < _LARGEST else None for x in numbers]
    status = sample.status
    if status == "ok" and plain.count(None) != numbers.count(None):
        status = "bad_reply"
    return _checked(Sample(plain[0], status, *plain[1:]), has_resistor)
