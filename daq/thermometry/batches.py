"""The samples of a table, converted a batch at a time by the formulas that convert one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from daq.batches import Array, ReadingBatch, SampleBatch
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, rounded
from daq.thermometry.budget import Measuring
from daq.thermometry.converter import _LARGEST, Converter
from daq.thermometry.measurement_model import MeasurementModel, Result
from daq.thermometry.thermometer import Thermometer
from daq.uncertainty.unstated import Unstated, each_once
from drivers.sample import Sample

ComponentColumns = dict[
    str, Numbers
]  # standard uncertainties in mK; NaN where a reading has no such component


def r_tpw_positions(thermometer: Thermometer, time: Array) -> Array:
    """Find the R_tpw in force at each of many times, as positions in the thermometer's `history`."""
    return np.searchsorted([entry.time or 0.0 for entry in thermometer.history[1:]], time, side="right")


class BatchConverter(Converter):
    """A converter for tables, which tell nothing of the instrument. It gives what `reading` would."""

    def __init__(self, converter: Converter) -> None:
        if converter.extra_fields or converter.settings.coverage_probability or converter.setup.accuracy:
            raise ValueError("a channel's extra fields, coverage probability and accuracy need `reading`")
        super().__init__(*converter.setup)
        self._lacking: dict[Unstated, None] = {}

    def lacking(self, like: Sample | None = None) -> tuple[Unstated, ...]:
        """List what the budget of any reading so far has lacked."""
        return super().lacking(like) if like else each_once(self._lacking)

    def readings(self, samples: SampleBatch) -> tuple[ReadingBatch, ComponentColumns]:
        given = samples.r_ohm if samples.ratio is None else samples.ratio
        assert given is not None
        size = len(given)
        time: Numbers = samples.time
        readings, budget = _Columns(size), _Columns(size)
        readings.update(status="out_of_range", valid=0, time=time, thermometer=self.thermometer.serial)
        for name in ("r_ohm", "ratio", "current_ma"):
            if (column := getattr(samples, name)) is not None:
                readings[name] = np.where((huge := abs(column) >= _LARGEST), np.nan, column)
                readings.put(np.flatnonzero(huge), status="bad_reply")
        reference_ohm = self.resistor.value_ohm(time) if self.resistor else None
        if samples.ratio is not None:
            readings["r_ohm"] = rounded(readings["ratio"] * reference_ohm, 1e12)
        r_ohm = readings["r_ohm"]
        if isinstance(readings["status"], np.ndarray):
            r_ohm = np.where(readings["status"] == "bad_reply", np.nan, r_ohm)
            if samples.ratio is not None:
                readings["r_ohm"] = r_ohm

        # The noise is estimated from the readings that are in range, so those are found first.
        parts, valid = [], np.zeros(size, bool)
        for model, measuring, alike in self._alike(time, readings.get("current_ma"), size):
            readings.put(alike, r_tpw_ohm=model.r_tpw_ohm, calibration=model.hash)
            w, heating_ohm = _unheated(model, measuring, r_ohm[alike])
            for curve, status, at in model.ranges.groups(w):
                valid[alike[at]] = True
                parts.append((model, measuring, curve, status, alike[at], w[at], _part(heating_ohm, at)))
        noise_ohm = np.full(size, np.nan)
        if time is not None and valid.any():
            noise_ohm[valid] = self._noise.add_all(time[valid], r_ohm[valid])

        for model, measuring, curve, status, where, w, heating_ohm in parts:
            estimated = ~np.isnan(noise_ohm[where])
            for at, has_noise in ((~estimated, False), (estimated, True)):
                if (rows := where[at]).size:
                    measured = measuring._replace(
                        time=_part(time, rows),
                        reference_ohm=None,  # only an instrument's accuracy needs it
                        noise_ohm=_part(noise_ohm, rows) if has_noise else None,
                    )
                    result = model.on_curve(curve, w[at], measured, status, _part(heating_ohm, at))
                    self._lacking |= dict.fromkeys([*result.budget.always_lacking, *result.lacking])
                    readings.put(rows, **_fields(result, model.coverage_factor(result, 0.0)))
                    budget.put(rows, **result.components)
        return ReadingBatch(size, readings), {name: rounded(u_mk, 1e9) for name, u_mk in budget.items()}

    def _alike(
        self, time: Array | None, current_ma: Array | None, size: int
    ) -> Iterator[tuple[MeasurementModel, Measuring, Array]]:
        """Group the positions of the samples that share one R_tpw and one self-heating."""
        periods = np.zeros(size, int) if time is None else r_tpw_positions(self.thermometer, time)
        for period in np.flatnonzero(np.bincount(periods)):
            where = np.flatnonzero(periods == period)
            model = self._model(None if time is None else float(time[where[0]]))
            if current_ma is None:
                yield model, model.measuring(Sample(None), None, None), where
                continue
            currents, which = np.unique(current_ma[where], return_inverse=True)
            kinds: dict[Measuring, int] = {}
            samples = (Sample(None, current_ma=None if c != c else c) for c in currents.tolist())
            kind_of = np.array(
                [kinds.setdefault(model.measuring(s, None, None), len(kinds)) for s in samples]
            )
            for measuring, kind in kinds.items():
                yield model, measuring, where[kind_of[which] == kind]


def _unheated(model: MeasurementModel, measuring: Measuring, r_ohm: Array) -> tuple[Array, Array | None]:
    """Return W less the stated self-heating, and that correction in ohms."""
    w = r_ohm / model.r_tpw.r_ohm
    if not measuring.heating.correction_mk:
        return w, None
    (correction_w,) = model.ranges.apply(lambda curve, w: [model.stated_heating_w(curve, w, measuring)], w, 1)
    return w - correction_w, correction_w * model.r_tpw.r_ohm


def _fields(result: Result, coverage_factor: Numbers) -> dict[str, Any]:
    u_mk, noise_mk = rounded(result.u_mk, 1e7), result.components.get("noise")
    return {
        "status": result.status,
        "valid": 1,
        "t90_c": rounded(result.t90_k - ZERO_CELSIUS_K, 1e8),
        "t90_k": rounded(result.t90_k, 1e8),
        "u_mk": u_mk,
        "expanded_u_mk": rounded(coverage_factor * u_mk, 1e7),
        "coverage_factor": coverage_factor,
        "w": result.w,
        "subrange": result.curve.number,
        "u_noise_mk": None if noise_mk is None else rounded(noise_mk, 1e7),
        "self_heating_ohm": None
        if result.self_heating_ohm is None
        else rounded(result.self_heating_ohm, 1e12),
    }


def _part(column: Numbers, which: Array) -> Numbers:
    return None if column is None else column[which]


class _Columns(dict[str, Any]):
    """Columns that are filled in parts. One that is filled at once with one value stays that value."""

    def __init__(self, size: int) -> None:
        self._size = size

    def put(self, where: Array, /, **values: Any) -> None:
        if len(where) == self._size:
            self.update(values)
            return
        for name, value in values.items() if len(where) else ():
            if not isinstance(self.get(name), np.ndarray):
                kind = object if isinstance(value, str) else float
                self[name] = np.full(self._size, self.get(name), kind)
            self[name][where] = value
