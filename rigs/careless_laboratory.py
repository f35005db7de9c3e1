"""Laboratories that leave inputs out and make slips, but never understate what they do state.

Every effect has a true error, stated or not. The truth is the sensor under the current and the approach
that the certificate prints.
"""

import math
import tempfile
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.analysis.request import Request
from daq.calibration.fit import FitOptions, calibrate
from daq.certificates.content import content_of
from daq.files.job import Job
from daq.files.points import read_points
from daq.uncertainty.components import FORGETTABLE
from rigs.calibration_inputs import Sensor
from rigs.calibration_laboratory import Errors
from rigs.stated_bench import DEPTH_M, USUAL, Bench

JOB = Job.model_validate(
    {
        "number": "1",
        "authorised_by": "Head of laboratory",
        "traceability": "Through the national metrology institute.",
        "laboratory": {"name": "Laboratory", "address": "1 Example Road", "country": "DE"},
        "customer": {"name": "Customer", "address": "2 Example Road"},
        "conditions": {"ambient_c": 23, "immersion_mm": 200, "medium": "oil"},
        "standard": [{"name": "SPRT", "serial": "REF"}],
        "start": date(2025, 6, 14),
        "end": date(2025, 6, 16),
        "table_step_k": 25,
    }
)
IN_BATHS_C, IN_CELLS_C = (0, 25, 75, 100, 125, 175, 200), (0, 100, 175, 225, 325, 400)
PROGRAMMES_C = {
    "up": (0, 50, 100, 150, 200),
    "up and down": (0, 50, 100, 150, 200, 150, 100, 50, 0),
    "one return": (0, 50, 100, 150, 200, 100),
    "no spare point": (0, 100, 200),
    "near fixed points": (0.004, 156.55, 231.98),
}
_FORGETS, _SLIPS = 0.15, 0.15  # the chance of each
_HEATING_MK, _U_HEATING_MK, _WRONG_POINT_MK = 20.0, 1.0, 200.0


class Outcome(NamedTuple):
    """A certificate's errors at the laboratory's temperatures, in units of its U and of its u."""

    final: bool
    over_expanded_u: list[float]
    over_u: list[float]
    habits: list[str]


class Pt100(NamedTuple):
    """Half of them follow the curve of IEC 60751, and the rest the ITS-90's function."""

    follows_iec: bool
    loop_mk: float
    top_c: float

    @classmethod
    def drawn(cls, rng, baths_c):
        return cls(rng.random() < 0.5, rng.choice([0, rng.uniform(0, 20)]), max(baths_c))

    def r_ohm(self, t_k, falling=False, warmer_mk=0.0):
        share = np.clip((t_k - 273.15) / self.top_c, 0, 1)
        loop_mk = (0.5 if falling else -0.5) * self.loop_mk * 4 * share * (1 - share)
        t_k = t_k + 1e-3 * (loop_mk + warmer_mk)
        if not self.follows_iec:
            return float(Sensor(100.02, -0.018, -1e-4).r_ohm(t_k))
        return 100.01 * (1 + 3.9083e-3 * (t_k - 273.15) - 5.775e-7 * (t_k - 273.15) ** 2)


def trial(kind, seed):
    errors = Errors(np.random.default_rng([list(KINDS).index(kind), seed]))
    with tempfile.TemporaryDirectory() as folder:
        return KINDS[kind][0](Path(folder), errors, [])


def _in_cells(folder, errors, habits):
    sensor = Sensor(25.501, -2e-4, 1e-5, errors.of("non-uniqueness", 1))
    bench = Bench(folder, errors, True, _sizes(errors.rng))
    later = _forget(bench, habits)
    points = bench.measure(lambda t_k, _: sensor.r_ohm(t_k))
    return _judged(points, FitOptions("S", stated_later=later), IN_CELLS_C, lambda _: sensor.r_ohm, habits)


def _in_a_bath(folder, errors, habits):
    rng = errors.rng
    baths_c, cvd = _programme(rng, habits)
    sensor, bench = Pt100.drawn(rng, baths_c), Bench(folder, errors, False, _sizes(rng))
    later, request = _forget(bench, habits), Request()
    if _slips(rng, habits, "a term of another name"):
        bench.channels["ref"]["terms"] = {"leads": {"u_mk": 0.1}}
    if _slips(rng, habits, "self-heating taken off by hand"):
        by_hand_mk = _HEATING_MK + errors.of("heating by hand", _U_HEATING_MK)
        request = Request(self_heating_mk=by_hand_mk, self_heating_u_mk=2 * _U_HEATING_MK)
    points = bench.measure(
        lambda t_k, visit: sensor.r_ohm(t_k, _falls(baths_c, visit), _HEATING_MK), baths_c, request
    )
    return _judged(
        points, FitOptions("S", cvd=cvd, stated_later=later), IN_BATHS_C, _truth(sensor, rng), habits
    )


def _typed(folder, errors, habits):
    """Its U is right for each row: a part that all share, a part for each bath, and a reading's noise."""
    rng = errors.rng
    baths_c, cvd = _programme(rng, habits)
    sensor, (shared_mk, bath_mk), noise_mk = Pt100.drawn(rng, baths_c), rng.uniform(1, 6, 2), 0.5
    repeats = 5 if _slips(rng, habits, "five readings of each bath") else 1
    wrong = rng.integers(len(baths_c)) if len(baths_c) > 3 and _slips(rng, habits, "a wrong point") else None
    shares = "" if _slips(rng, habits, "no shared part") else 2 * shared_mk
    lines = ["t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk"]
    for visit, t90_c in enumerate(baths_c):
        off_mk = (
            errors.of("shared", shared_mk) + errors.of(t90_c, bath_mk) + _WRONG_POINT_MK * (visit == wrong)
        )
        for step, noise in enumerate(errors.noise(noise_mk, repeats)):
            read_c = t90_c + 1e-3 * step
            r_ohm = sensor.r_ohm(read_c + 273.15, _falls(baths_c, visit), _HEATING_MK + off_mk + noise)
            lines.append(f"{read_c:.4f},{r_ohm:.7f},{2 * math.hypot(shared_mk, bath_mk, noise_mk)},{shares}")
    (folder / "points.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    options = FitOptions("S", cvd=cvd, current_ma=1)
    return _judged(folder / "points.csv", options, IN_BATHS_C, _truth(sensor, rng), habits)


def _sizes(rng):
    return {name: u * 10 ** rng.uniform(-0.7, 0.3) for name, u in USUAL.items()}


def _slips(rng, habits, habit):
    slipped = rng.random() < _SLIPS
    habits += [habit] * slipped
    return slipped


def _forget(bench, habits):
    """Leave inputs out. Half of the laboratories then state them afterwards, and these are returned."""
    rng = bench.errors.rng
    forgotten = [name for name in FORGETTABLE if rng.random() < _FORGETS and bench.leave_out(name)]
    if not forgotten:
        return {}
    states_them = rng.random() < 0.5
    habits.append("inputs stated later" if states_them else "inputs left out")
    values = {name: math.sqrt(3) * u for name, u in bench.u.items()} | {"depth": DEPTH_M}
    return {name: values[name] for name in forgotten} if states_them else {}


def _programme(rng, habits):
    name, cvd = rng.choice(list(PROGRAMMES_C), p=[0.25, 0.3, 0.25, 0.1, 0.1]), bool(rng.random() < 0.5)
    habits += [str(name), "Callendar-Van Dusen" if cvd else "ITS-90"]
    return PROGRAMMES_C[name], cvd


def _falls(baths_c, visit):
    return visit > 0 and baths_c[visit] < baths_c[visit - 1]


def _truth(sensor, rng):
    """A certificate that allows for hysteresis holds for either approach, and any other for rising."""

    def under(content):
        falling = content.results.allows_for_hysteresis and rng.random() < 0.5
        warmer_mk = _HEATING_MK * (content.results.current_ma or 0.0) ** 2
        return lambda t_k: sensor.r_ohm(t_k, falling, warmer_mk)

    return under


def _judged(points, options, at_c, truth_under, habits):
    content = content_of(calibrate(read_points([points]), options).thermometer, JOB, date(2025, 7, 1))
    assert content.results.curve
    true_ohm, table = truth_under(content), {row.t90_c: row for row in content.results.curve.table}
    rows = [table[t90_c] for t90_c in at_c]
    errors_mk = [1e3 * float(row.r_ohm - true_ohm(row.t90_c + 273.15)) / row.slope_ohm_per_k for row in rows]
    over = [error_mk / row.expanded_u_mk for error_mk, row in zip(errors_mk, rows, strict=True)]
    over_u = [each * row.coverage_factor for each, row in zip(over, rows, strict=True)]
    return Outcome(not content.draft, over, over_u, habits)


KINDS = {
    "logs from cells": (_in_cells, IN_CELLS_C),
    "logs from a bath": (_in_a_bath, IN_BATHS_C),
    "a typed table": (_typed, IN_BATHS_C),
}
