"""The test laboratories' measurements as a model for GTC, the GUM Tree Calculator. No code of t90's."""

import math
from collections import defaultdict

import GTC
import numpy as np

from rigs.calibration_inputs import BATHS_C, CELLS_MK, HEATING, REFERENCE_MK, Sensor, reference_ratio, type_1
from rigs.oracle import KELVIN


def slope(function, t_k):
    return float(function(t_k + 0.002) - function(t_k + 0.001)) / 0.001


def wr_at(t_k, error_k=0.0):
    return float(reference_ratio(t_k)) + slope(reference_ratio, t_k) * error_k


def fitted(rows, values, u=None):
    """Weighted least squares. The residuals are too small for the errors of the rows to matter."""
    weights = np.ones(len(rows)) if u is None else 1 / np.array(u)
    design = np.array([[GTC.value(term) for term in row] for row in rows]) * weights[:, None]
    sizes = np.abs(design).max(axis=0)
    inverse = np.linalg.pinv(design / sizes) * weights / sizes[:, None]
    return [total(row.tolist(), values) for row in inverse]


def total(factors, values):
    return sum(factor * value for factor, value in zip(factors, values, strict=True))


def deviation_terms(w, below):
    w = GTC.value(w)
    return [w - 1, (w - 1) * (math.log(w) if below else w - 1)]


class Model:
    def __init__(self, plan):
        self.plan, self._shared, self._varying = plan, {}, defaultdict(dict)
        if not plan.compared:
            self._error_k = self._from_fixed_points(plan.sensor, self._in_cells())
        else:
            self._error_k = (self._callendar if plan.cvd else self._its90)(self._in_baths())

    def u_mk(self, t90_c, resistor):
        """Of a reading in use. An input that may or may not be shared counts in the way that gives more."""
        t_k = t90_c + 273.15
        error_k = self._error_k(t_k, self._measured("user", self.plan.sensor, t_k, 0.0, resistor, 0.5))
        variance = GTC.variance(error_k) + (1e-3 * self.plan.noise_mk) ** 2
        for inputs in self._varying.values():
            parts = [GTC.reporting.u_component(error_k, each) for each in inputs.values()]
            variance += max(sum(parts) ** 2 - sum(part**2 for part in parts), 0)
        return 1e3 * math.sqrt(variance)

    def shared(self, name, u):
        return self._shared.setdefault(name, GTC.ureal(0, u))

    def varying(self, name, t_k, u):
        return self._varying[name].setdefault(round(t_k), GTC.ureal(0, u))

    def _measured(self, name, sensor, t_k, error_k, resistor, readout_ppm):
        error_k = error_k + self.varying(f"{name} heating", t_k, 1e-3 * HEATING[1])
        r_ohm = float(sensor.r_ohm(t_k)) + slope(sensor.r_ohm, t_k) * error_k
        r_ohm *= 1 + self.varying(f"{name} readout", t_k, 1e-6 * readout_ppm)
        return r_ohm * (1 + self.shared(resistor, 1e-6 * self.plan.resistor_ppm)) if resistor else r_ohm

    def _non_uniqueness(self, name, t_k):
        return self.varying(name, t_k, abs(float(type_1(reference_ratio(t_k)))) + 1e-15)

    def _in_cells(self):
        plan = self.plan
        errors_k = {name: self.shared(name, 1e-3 * u_mk) for name, u_mk in CELLS_MK.items()}
        return {
            name: self._measured("sensor", plan.sensor, KELVIN[name], error_k, "ours", plan.readout_ppm)
            for name, error_k in errors_k.items()
        }

    def _from_fixed_points(self, sensor, ohms, ohm=0.0):
        def error_k(t_k, r_ohm):
            below = t_k < 273.15
            names = ("Ar", "Hg") if below else ("Sn", "Zn")
            ratios = [ohms[name] / ohms["H2O"] for name in names]
            deviations = [
                (w - 1) * (1 - sensor.a) + 1 - wr_at(KELVIN[n]) for w, n in zip(ratios, names, strict=True)
            ]
            coefficients = fitted([deviation_terms(w, below) for w in ratios], deviations)
            w = r_ohm / (ohms["H2O"] + ohm)
            wr = (w - 1) * (1 - sensor.a) + 1 - total(deviation_terms(w, below), coefficients)
            return (wr + self._non_uniqueness(id(ohms), t_k) - wr_at(t_k)) / slope(reference_ratio, t_k)

        return error_k

    def _in_baths(self):
        """For each bath: its temperature, the sensor's resistance if the reference is believed, and u."""
        plan, true = self.plan, Sensor(25.5, -2e-4, 1e-5)
        ohms = {
            name: float(true.r_ohm(KELVIN[name]))
            + slope(true.r_ohm, KELVIN[name]) * self.shared(f"their {name}", 1e-3 * REFERENCE_MK[name])
            for name in ("Ar", "Hg", "H2O", "Sn", "Zn")
        }
        ohm = self.shared("their ohm", 1e-3 * REFERENCE_MK["ohm"] * slope(true.r_ohm, 273.16))
        reference, points = self._from_fixed_points(true, ohms, ohm), []
        for t90_c in BATHS_C:
            t_k = t90_c + 273.15
            too_high_k = reference(t_k, self._measured("reference", true, t_k, 0.0, "ours", 0.5))
            too_high_k -= GTC.value(too_high_k)
            well_k = self.varying("bath", t_k, 1e-3 * plan.uniformity_mk(t90_c))
            resistor = None if plan.cvd else "ours"
            r_ohm = self._measured(
                "sensor", plan.sensor, t_k, well_k - too_high_k, resistor, plan.readout_ppm
            )
            points.append((t_k, r_ohm, GTC.uncertainty(r_ohm) / slope(plan.sensor.r_ohm, t_k)))
        return points

    def _its90(self, points):
        """Sub-ranges 4 and 9, with one constant in common, which stands for the error of R_tpw."""
        sensor = self.plan.sensor

        def terms(t_k, r_ohm):
            own = deviation_terms(r_ohm / sensor.r_tpw_ohm, t_k < 273.15)
            return [1, *own, 0, 0] if t_k < 273.15 else [1, 0, 0, *own]

        def deviation(t_k, r_ohm):
            return (r_ohm / sensor.r_tpw_ohm - 1) * (1 - sensor.a) + 1 - wr_at(t_k)

        coefficients = fitted(
            [terms(t_k, r_ohm) for t_k, r_ohm, _ in points],
            [deviation(t_k, r_ohm) for t_k, r_ohm, _ in points],
            [u_k * slope(reference_ratio, t_k) for t_k, _, u_k in points],
        )

        def error_k(t_k, r_ohm):
            error = deviation(t_k, r_ohm) - total(terms(t_k, r_ohm), coefficients)
            return (error + self._non_uniqueness("sensor", t_k)) / slope(reference_ratio, t_k)

        return error_k

    def _callendar(self, points):
        """R0, A and B. What the equation misses is an uncertainty, and so is the residuals' scatter."""
        true = self.plan.sensor.r_ohm

        def terms(t_k):
            t = t_k - 273.15
            return [1 - 4.183e-12 * (t - 100) * t**3 * (t < 0), t, t * t]

        coefficients = fitted(
            [terms(t_k) for t_k, _, _ in points],
            [r_ohm for _, r_ohm, _ in points],
            [u_k * slope(true, t_k) for t_k, _, u_k in points],
        )

        def missed_k(t_k, r_ohm):
            return (r_ohm - total(terms(t_k), coefficients)) / slope(true, t_k)

        scatter_k = math.sqrt(
            sum(GTC.value(missed_k(*point[:2])) ** 2 for point in points) / (len(points) - 3)
        )

        def error_k(t_k, r_ohm):
            missed = missed_k(t_k, r_ohm)
            return missed + GTC.ureal(0, math.hypot(GTC.value(missed), scatter_k))

        return error_k
