"""Rehearsed calibrations in cells whose true errors are drawn, and whose operator makes slips.

The true resistances come from the oracle, which shares no code with t90.
"""

import asyncio
import contextlib
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.results import CurveReadings
from daq.files.points import read_points
from daq.files.tables import TableOptions
from daq.runs.fixed_points.plan import load_fixed_point_plan
from daq.runs.fixed_points.record import new_record
from daq.runs.fixed_points.rehearsal import CellRehearsal
from daq.runs.fixed_points.run import FixedPoints
from daq.runs.folder import Folder
from daq.runs.operator import VirtualOperator
from daq.scale import nonuniqueness_mk
from rigs.calibration_laboratory import Errors
from rigs.oracle import KELVIN, wr

# Standard uncertainties, and the ITS-90's Table 2 for a depth of 0.2 m.
CELLS_MK = {"Ar": 0.3, "Hg": 0.15, "H2O": 0.05, "Ga": 0.1, "In": 0.3, "Sn": 0.3, "Zn": 0.45, "Al": 0.8}
HEAD_MK = {"Ar": 0.66, "Hg": 1.42, "H2O": -0.146, "Ga": -0.24, "In": 0.66, "Sn": 0.44, "Zn": 0.54, "Al": 0.32}
RESISTOR_OHM, RESISTOR_PPM, LINEARITY = 25.0001, 0.25, 2e-7
NOISE_MK, HEATING_MK, U_HEATING_OHM = 0.1, 1.5, 4e-6
ROUTES = {
    "4": "Hg Ar",
    "5": "Ga Hg",
    "7": "Al Zn Sn",
    "8": "Zn Sn",
    "9": "Sn In",
    "10": "In",
    "11": "Ga",
    "4 and 8": "Zn Sn Hg Ar",
}
SLIPS = (
    "a cell of another substance",
    "another thermometer at water",
    "another thermometer at a metal",
    "the last thermometer left in",
    "a plateau that ends",
    "a plateau that had ended",
    "a plateau that sank between the checks",
    "an R_tpw that moved",
)

STATION = f"""station = "lab"
{{top}}
[instruments.bridge]
model = "microk"
address = "/dev/null"
accuracy = {{{{ linearity_ratio = {LINEARITY} }}}}

[resistors.standard]
r_ohm = {RESISTOR_OHM}
serial = "RS"
expanded_u_ppm = {2 * RESISTOR_PPM}
calibrated = 2026-01-15
u_drift_ppm_per_year = 0
coefficient_ppm_per_k = 0
u_bath_k = 0

[channels.sprt]
instrument = "bridge"
input = 1
reference_input = 3
resistor = "standard"
current_ma = 1
thermometer = "A.toml"
{{heating}}
"""
CELL = '[cells.{name}-1]\nsubstance = "{name}"\ndepth_m = 0.2\nexpanded_u_mk = {u}\n'
PLACEHOLDER = 'serial = "{}"\nr_tpw_ohm = 25.5\ncurrent_ma = {}\nsubrange.4 = {{ a = 0, b = 0 }}\n'
PLACEHOLDER += "subrange.7 = {{ a = 0, b = 0, c = 0 }}\n"


def write_plan(folder, metals="Zn Sn", serials="A", checked=None, zero_power=True, in_register=False, **keys):
    """Write a plan that has water before and after each metal. The check SPRT is M."""
    folder.mkdir(exist_ok=True)
    cells = "".join(CELL.format(name=name, u=2 * u_mk) for name, u_mk in CELLS_MK.items())
    heating = "zero_power = true" if zero_power else "u_self_heating_mk_per_ma2 = 0"
    station = STATION.format(top='register = "register.toml"' * in_register, heating=heating)
    files = (
        {"register.toml": cells, "station.toml": station}
        if in_register
        else {"station.toml": station + cells}
    )
    files |= {f"{serial}.toml": PLACEHOLDER.format(serial, int(not zero_power)) for serial in serials + "M"}
    route = ["H2O-1", *(cell for metal in metals.split() for cell in (f"{metal}-1", "H2O-1"))]
    keys = {"station": "station.toml", "channel": "sprt", "cells": route} | keys
    keys.setdefault("thermometers", [f"{serial}.toml" for serial in serials])
    lines = [f"{key} = {value!r}" for key, value in keys.items()]
    files["plan.toml"] = "\n".join([*lines, f'check_thermometers.{checked}-1 = "M.toml"' if checked else ""])
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "plan.toml"


class Sprt(NamedTuple):
    """A thermometer whose deviation is a·(W − 1), and a second term that every sub-range can fit."""

    r_tpw_ohm: float
    a: float
    b: float

    def r_ohm(self, t_k):
        w = ratio = wr(t_k, t_k < 273.16, math)
        for _ in range(5):
            w = ratio + self.a * (w - 1) + self.b * (w - 1) ** 2
        return self.r_tpw_ohm * w


class Bench(CellRehearsal):
    """The operator makes one `slip`, and puts it right only when the run calls."""

    def __init__(self, plan, log, seed=0, has_errors=False, slip=None):
        super().__init__(plan, log)
        self.rng = rng = np.random.default_rng(seed)
        self.errors, self.slip = Errors(rng if has_errors else None), slip
        metals = {plan.cell(serial).substance for serial in plan.route} - {"H2O"}
        is_curved = len(metals) > 1 and "Ar" not in metals
        self.true = {
            serial: Sprt(
                25.5 * (1 + rng.uniform(-2e-3, 2e-3)), rng.uniform(-4e-4, 0), is_curved * rng.normal(0, 1e-5)
            )
            for serial in plan.files
        }
        self.steps = new_record(plan, True).steps
        self.slip_at = self._choose() if slip else None
        self.sagging = {cell: has_errors * rng.uniform(0, 0.25) / 3.6e6 for cell in plan.checks}  # in K/s
        self.operator, self.prompts, self.is_amiss, self.sunk_k = Operator(self), Counter(), False, 0.0
        self.channel.sample, self.in_use = self.sample, None

    def _choose(self):
        """Choose the step of the slip, among those at which it can be made."""
        later = self.steps[len(self.plan.thermometers) :]
        metals = [step for step in later if not step.is_water and step.role == "calibration"]
        among = {
            "a cell of another substance": self.steps,
            "another thermometer at water": [step for step in later if step.is_water],
            "the last thermometer left in": [step for step in self.steps if step.thermometer == "B"],
            "a plateau that sank between the checks": [
                step for step in metals if step.cell in self.plan.checks
            ],
            "an R_tpw that moved": later,
        }.get(self.slip, metals)
        return among[self.rng.integers(len(among))].number

    def move(self, step):
        if self.is_amiss and step is self.step:  # nobody has noticed yet
            return
        if self._plateau[0] != step.visit:
            self._plateau, self.sunk_k = (step.visit, self.elapsed()), 0.0
        self.step, self.is_amiss = step, step.number == self.slip_at
        self.slip_at = None if self.is_amiss else self.slip_at
        slip, rng, now = self.is_amiss and self.slip, self.rng, self.elapsed()
        true, name, end_k = self.true[step.thermometer], step.substance, lambda at: 0.0
        falls = -1 if name in ("In", "Sn", "Zn", "Al") else 1
        if slip == "the last thermometer left in":
            return
        if slip == "a cell of another substance":
            name = rng.choice([each for each in CELLS_MK if each != name])
        elif slip in ("another thermometer at water", "another thermometer at a metal"):
            least = -5 if step.is_water else -3.4
            true = true._replace(
                r_tpw_ohm=true.r_tpw_ohm * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(least, -2.5))
            )
        elif slip == "an R_tpw that moved":
            true = self.true[step.thermometer] = true._replace(
                r_tpw_ohm=true.r_tpw_ohm + rng.uniform(2e-4, 2e-3)
            )
        elif slip == "a plateau that sank between the checks":
            self.sunk_k = falls * rng.uniform(1.5e-3, 5e-3)
        elif slip in ("a plateau that ends", "a plateau that had ended"):
            ends, furnace_k = (
                now + (rng.uniform(0, 1100) if slip.endswith("ends") else -1e5),
                rng.uniform(0.3, 1),
            )

            def end_k(at):
                return falls * furnace_k * -math.expm1(min(ends - at, 0) / 600)

        level_k = KELVIN[name] + 1e-3 * (HEAD_MK[name] + self.errors.of(name, CELLS_MK[name])) + self.sunk_k
        began, rate = self._plateau[1], falls * self.sagging.get(step.cell, 0.0)
        self.in_use, self.since = true, now
        self.cell_k = lambda at: level_k + rate * (at - began) + end_k(at)

    def sample(self, time):
        at, errors, like = time - self.began, self.errors, self.channel._typical
        if not self.in_use:
            return like._replace(time=time, status="no_reply")
        t_k = self.cell_k(at) - 2 * math.exp(-(at - self.since) / 40) + 1e-3 * self.rng.normal(0, NOISE_MK)
        r_ohm, unheated_ohm = self.in_use.r_ohm(t_k + 1e-3 * HEATING_MK), self.in_use.r_ohm(t_k)
        resistor_ohm, nominal_k = (
            RESISTOR_OHM * (1 + errors.of("resistor", 1e-6 * RESISTOR_PPM)),
            KELVIN[self.step.substance],
        )
        ratio = r_ohm / resistor_ohm + errors.varying("linearity", nominal_k, LINEARITY / math.sqrt(3), True)
        if not self.channel.setup.settings.zero_power:
            return like._replace(time=time, ratio=ratio)
        heating_ohm = r_ohm - unheated_ohm + errors.varying("heating", nominal_k, U_HEATING_OHM)
        heating = {"self_heating": heating_ohm / resistor_ohm, "u_self_heating": U_HEATING_OHM / resistor_ohm}
        return like._replace(time=time, ratio=ratio, **heating)

    def true_ohm(self, serial, t_k):
        """Return the resistance at the current that the calibration holds for."""
        return self.true[serial].r_ohm(t_k + 1e-3 * HEATING_MK * (not self.channel.setup.settings.zero_power))


class Operator(VirtualOperator):
    def __init__(self, bench):
        super().__init__()
        self.bench = bench

    def prompt(self, prompt):
        bench = self.bench
        bench.prompts[prompt.kind] += 1
        assert bench.prompts.total() < 300, "the run goes round in circles"
        if prompt.kind == "new plateau":
            bench._plateau, bench.is_amiss = (0, 0.0), False
            bench.move(bench.step)
        if prompt.kind not in ("slip", "late", "doubt", "unsettled"):
            super().prompt(prompt)
        elif bench.is_amiss and bench.slip != "an R_tpw that moved":
            bench.is_amiss = False
            bench.move(bench.step)
        else:  # this step is as it should be, so an earlier one was not
            bench.is_amiss = False
            self.type("restart")


def carry_out(bench, folder):
    with contextlib.closing(Folder(folder, new_record(bench.plan, True), bench.log)) as kept:
        run = bench.run = FixedPoints(bench, kept)
        asyncio.run(run.carry_out())
    return run.record


def rehearsed(plan_file, folder, **options):
    bench = Bench(load_fixed_point_plan(plan_file), folder / "log", **options)
    return carry_out(bench, folder), bench


def wrong_points(record, bench):
    """Count the rows that are further from the truth than their U."""

    def error_mk(row):
        t_k, serial = KELVIN[row["point"]], row["thermometer"]
        true_ohm = bench.true_ohm(serial, t_k)
        return (row["r_ohm"] - true_ohm) / (bench.true_ohm(serial, t_k + 1e-3) - true_ohm)

    return sum(abs(error_mk(row)) > row["expanded_u_mk"] for row in record.rows())


def errors_over_u(bench, folder, serial="A"):
    """Fit the run's table. Return (error/u, error/U) at each fixed point, and halfway between them.

    Between them the thermometer also has its non-uniqueness, drawn as the CCT's formulas give it.
    """
    points = read_points([folder / "points.csv"], TableOptions(), None, serial)
    thermometer = calibrate(points, FitOptions(serial)).thermometer
    knots_k, curve = sorted({KELVIN[point.cell] for point in points}), CurveReadings(thermometer)

    def shares(t_k, is_between):
        reading = curve.at(t_k - 273.15)
        assert reading.u_complete
        parts_mk = nonuniqueness_mk(t_k, reading.subrange) if is_between else ()
        own_mk = sum(bench.errors.of(("non-uniqueness", kind), u_mk) for kind, u_mk in enumerate(parts_mk))
        error_mk = 1e3 * (thermometer.t90_c(bench.true_ohm(serial, t_k + 1e-3 * own_mk)) + 273.15 - t_k)
        return float(error_mk / reading.u_mk), float(error_mk / reading.expanded_u_mk)

    between_k = np.convolve(knots_k, [0.5, 0.5], "valid").tolist()
    return [shares(t_k, False) for t_k in knots_k], [shares(t_k, True) for t_k in between_k]
