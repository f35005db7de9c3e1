"""Laboratories in which every stated input has a true error, from their logs to a sensor in use.

The true resistances come from the oracle, which shares no code with t90.
"""

import math
import tempfile
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.analysis.logs import channel_log
from daq.analysis.points import points_of
from daq.analysis.replay import survey_all
from daq.analysis.request import Request
from daq.batches import ReadingBatch
from daq.calibration.fit import FitOptions, calibrate
from daq.files import load_thermometer
from daq.files.point_table import point_row, points_table
from daq.files.points import read_points
from daq.files.thermometer_text import thermometer_text
from daq.log import layout
from daq.thermometry import (
    Accuracy,
    Certificate,
    ConversionSettings,
    Converter,
    Resistor,
    Sample,
    Thermometer,
)
from rigs.calibration_inputs import BATHS_C, CELLS_MK, HEATING, PLANS, REFERENCE_MK, Plan, Sensor
from rigs.curves import START
from rigs.logged_station import write_channel
from rigs.oracle import KELVIN

SECONDS = np.arange(0, 80, 5.0)  # the readings at each point
WATCH = {"window_s": 60, "drift_mk": 50}


class Errors:
    """One true error for each name. With no generator there are none."""

    def __init__(self, rng=None):
        self.rng, self._drawn = rng, {}

    def of(self, name, u, limit=False):
        if self.rng and name not in self._drawn:
            self._drawn[name] = math.sqrt(3) * self.rng.uniform(-1, 1) if limit else self.rng.normal()
        return u * self._drawn.get(name, 0.0)

    def varying(self, name, t_k, u, limit=False):
        """In half of the laboratories one error at all temperatures, and in the rest another at each."""
        return self.of(name if self.of(f"{name} is shared", 1) > 0 else (name, round(t_k)), u, limit)

    def noise(self, u, size):
        return u * self.rng.normal(size=size) if self.rng else np.zeros(size)


class Channel(NamedTuple):
    """A sensor on a readout, with its true errors."""

    name: str
    sensor: Sensor
    converter: Converter
    resistor: str | None
    readout_ppm: float
    plan: Plan
    errors: Errors

    def samples(self, t_k, times):
        errors, limits = self.errors, self.plan.limits
        heating_mk = HEATING[0] + errors.varying(f"{self.name} heating", t_k, HEATING[1])
        true_k = t_k + 1e-3 * (heating_mk + errors.noise(self.plan.noise_mk, len(times)))
        gain = errors.varying(f"{self.name} readout", t_k, 1e-6 * self.readout_ppm, limits)
        ohms = (self.sensor.r_ohm(true_k) * (1 + gain)).tolist()
        if not self.resistor:
            return [Sample(t, r_ohm=r, current_ma=1.0) for t, r in zip(times, ohms, strict=True)]
        true_ohm = self.converter.resistor.r_ohm * (
            1 + errors.of(self.resistor, 1e-6 * self.plan.resistor_ppm)
        )
        return [Sample(t, ratio=r / true_ohm, current_ma=1.0) for t, r in zip(times, ohms, strict=True)]

    def log(self, folder, temperatures_k, start=0, **monitors):
        starts = START + start + 600 * np.arange(len(temperatures_k))
        periods = zip(temperatures_k, starts, strict=True)
        samples = [each for t_k, first in periods for each in self.samples(t_k, (first + SECONDS).tolist())]
        readings = [self.converter.reading(each, "lab", folder.name, n) for n, each in enumerate(samples, 1)]
        # The first reading brings the records of the channel's set-up to the disk.
        on_disk = readings if self.plan.through_files else readings[:1]
        write_channel(folder.parent, folder.name, self.converter, on_disk, **monitors)
        log = channel_log(folder, layout.day_files(folder), Request())
        if not self.plan.through_files:
            batch = ReadingBatch.of(readings)
            log.batches = lambda *_: iter([batch])
        return log


def channel(name, sensor, thermometer, resistor, readout_ppm, plan, errors, **settings):
    heating = {"self_heating_mk_per_ma2": HEATING[0], "u_self_heating_mk_per_ma2": HEATING[1]}
    accuracy = Accuracy(reading_ppm=2 * readout_ppm, coverage_factor=2)
    if plan.limits:
        accuracy = Accuracy(reading_ppm=math.sqrt(3) * readout_ppm)
    # Two laboratories give their resistors the same name.
    standard = resistor and Resistor(
        r_ohm={"ours": 100.002, "theirs": 99.997}[resistor], expanded_u_ppm=2 * plan.resistor_ppm
    )
    converter = Converter(
        thermometer, ConversionSettings(**heating, **settings), accuracy, standard, resistor and "standard"
    )
    return Channel(name, sensor, converter, resistor, readout_ppm, plan, errors)


def fixed_point_logs(folder, plan, errors):
    placeholder = Certificate(serial="S", r_tpw_ohm=25.5, current_ma=0, subrange={8: {"a": 0, "b": 0}})
    sensor = channel("sensor", plan.sensor, Thermometer(placeholder), "ours", plan.readout_ppm, plan, errors)
    for index, name in enumerate(("Zn", "H2O", "Sn", "H2O")):
        cell = {"substance": name, "expanded_u_mk": 2 * CELLS_MK[name], "tolerance_mk": 500, "wander_mk": 20}
        t_k = KELVIN[name] + 1e-3 * errors.of(name, CELLS_MK[name])
        yield sensor.log(folder / f"{name}{index}", [t_k], 600 * index, cell=cell | WATCH)


def reference_thermometer(true, errors):
    """As another laboratory calibrated it, with the errors of that laboratory's cells and ohm."""
    names = ("Ar", "Hg", "H2O", "Sn", "Zn")
    ohms = {n: true.r_ohm(KELVIN[n] + 1e-3 * errors.of(f"their {n}", REFERENCE_MK[n])) for n in names}
    points = {n: {"w": ohms[n] / ohms["H2O"], "expanded_u_mk": 2 * REFERENCE_MK[n]} for n in names}
    ohm_per_mk = 25.5 * 3.9885e-6
    return Thermometer(
        Certificate(
            serial="REF",
            r_tpw_ohm=ohms["H2O"] + errors.of("their ohm", REFERENCE_MK["ohm"] * ohm_per_mk),
            r_tpw_expanded_u_ohm=2 * math.hypot(REFERENCE_MK["H2O"], REFERENCE_MK["ohm"]) * ohm_per_mk,
            current_ma=0,
            subrange={4: {}, 8: {}},
            fixed_points=points,
        )
    )


def comparison_logs(folder, plan, errors):
    true = Sensor(25.5, -2e-4, 1e-5, errors.of("the reference's non-uniqueness", 1))
    reference = channel("reference", true, reference_thermometer(true, errors), "ours", 0.5, plan, errors)
    placeholder = Certificate(serial="S", current_ma=0, cvd={"r0_ohm": 100, "tolerance_class": "B"})
    ends_c = [BATHS_C[0], BATHS_C[-1]]
    size, factor = ("half_width_mk", math.sqrt(3)) if plan.limits else ("u_mk", 1)
    terms = {"uniformity": {size: [factor * plan.uniformity_mk(t) for t in ends_c], "at_c": ends_c}}
    resistor = None if plan.cvd else "ours"
    sensor = channel(
        "sensor", plan.sensor, Thermometer(placeholder), resistor, plan.readout_ppm, plan, errors, terms=terms
    )
    baths_k = [t + 273.15 for t in BATHS_C]
    wells_mk = [errors.varying("bath", t, plan.uniformity_mk(t - 273.15), plan.limits) for t in baths_k]
    bath = WATCH | {"scatter_mk": 50}
    yield sensor.log(folder / "sensor", baths_k + 1e-3 * np.array(wells_mk), compare_to="ref", bath=bath)
    yield reference.log(folder / "ref", baths_k)


def calibrated(plan, errors):
    """From logs to a table of points, and on to a thermometer."""
    with tempfile.TemporaryDirectory() as name:
        folder, request = Path(name), Request()
        logs = list((comparison_logs if plan.compared else fixed_point_logs)(folder, plan, errors))
        surveys = islice(survey_all(logs, request), 1 if plan.compared else None)
        records = [point_row(point) for survey in surveys for point in points_of(survey)]
        assert len(records) == (len(BATHS_C) if plan.compared else 4)
        (folder / "points.csv").write_text(points_table(records), encoding="utf-8")
        result = calibrate(read_points([folder / "points.csv"]), FitOptions("S", cvd=plan.cvd))
        if not plan.through_files:
            return result.thermometer
        (folder / "S.toml").write_text(thermometer_text(result.thermometer.certificate), encoding="utf-8")
        return load_thermometer(folder / "S.toml")


def in_use(plan, thermometer, errors, resistor):
    """The readings at the plan's temperatures, on another readout and against that resistor."""
    user = channel("user", plan.sensor, thermometer, resistor, 0.5, plan, errors, noise_mk=plan.noise_mk)
    return [user.converter.reading(*user.samples(t90_c + 273.15, [START + 9e3])) for t90_c in plan.used_c]


def trial(method, limits, seed, through_files=False):
    """Each reading's error over its U. Every other laboratory lends its sensor to another."""
    errors = Errors(np.random.default_rng([list(PLANS).index(method), limits, seed]))
    plan = PLANS[method]._replace(limits=limits, through_files=through_files)
    if not plan.compared:
        plan = plan._replace(sensor=plan.sensor._replace(type_1=errors.of("non-uniqueness", 1)))
    readings = in_use(plan, calibrated(plan, errors), errors, ("ours", "theirs")[seed % 2])
    assert all(reading.u_complete for reading in readings)
    return [1e3 * (r.t90_c - t90_c) / r.expanded_u_mk for r, t90_c in zip(readings, plan.used_c, strict=True)]
