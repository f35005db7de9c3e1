"""One laboratory, described twice: as t90's settings, and as a measurement model that knows nothing of t90.

The model forms each W from the resistances, calibrates, and converts. GTC runs it on uncertain
numbers, and the Monte Carlo method on arrays of draws.
"""

import math
from itertools import combinations

import GTC
import numpy as np

from daq.scale import nonuniqueness_mk
from daq.thermometry import Accuracy, Certificate, ConversionSettings, Converter, Resistor, Thermometer
from rigs import oracle

R_TPW_OHM = 25.5
RESISTOR_OHM = 100.0
K_PER_W_AT_WATER = 250.72
U_POINTS_MK = {
    "H2": 0.25, "H2_17": 0.3, "H2_20": 0.3, "Ne": 0.25, "O2": 0.2, "Ar": 0.4, "Hg": 0.3, "Ga": 0.2,
    "In": 0.6, "Sn": 0.7, "Zn": 0.9, "Al": 2.0, "Ag": 2.6,
}  # fmt: skip
U_CELL_MK, U_OWN_MK, U_DRIFT_MK, U_NOISE_MK, U_STIRRING_MK = 0.15, 0.25, 0.1, 0.05, 0.08
U_CERTIFICATE_OHM, U_RESISTOR, U_LINEARITY = 0.8e-6, 0.5e-6, 1e-7  # the first two are relative


class Bench:
    """`between` correlates the fixed points; `with_use` the bridge with them, or with an own R_tpw."""

    def __init__(self, number, own_r_tpw=False, between=0.0, with_use=0.0):
        self.number, self.own_r_tpw, self.between, self.with_use = number, own_r_tpw, between, with_use
        self.exact = oracle.Exact(number)
        self.points = self.exact.points
        self.u = {
            **{name: U_POINTS_MK[name] * 1e-3 * self._w_per_k(oracle.KELVIN[name]) for name in self.points},
            "cell": U_CELL_MK * 1e-3 / K_PER_W_AT_WATER,
            "r_tpw": U_OWN_MK * 1e-3 / K_PER_W_AT_WATER if own_r_tpw else U_CERTIFICATE_OHM,
            "drift": U_DRIFT_MK * 1e-3 / K_PER_W_AT_WATER,
            "reference_resistor": U_RESISTOR,
            "linearity": U_LINEARITY,
        }
        self.correlations = dict.fromkeys(combinations(self.points, 2), between)
        for name in ["r_tpw"] if own_r_tpw else self.points:
            self.correlations["linearity", name] = with_use

    def converter(self):
        total = math.hypot(self.u["cell"], U_CERTIFICATE_OHM)
        own = {"time": "1971-01-01", "r_ohm": R_TPW_OHM, "expanded_u_mk": 2 * U_OWN_MK, "resistor": "rs"}
        points = {
            name: {"w": oracle.MEASURED_W[name], "expanded_u_mk": 2 * U_POINTS_MK[name]}
            for name in self.points
        }
        certificate = Certificate(
            serial="bench",
            r_tpw_ohm=R_TPW_OHM,
            r_tpw_expanded_u_ohm=2 * total * R_TPW_OHM,
            subrange={self.number: {}},
            fixed_points={**points, "H2O": {"expanded_u_mk": 2 * U_CELL_MK}},
            water_point=[own] if self.own_r_tpw else [],
            uncertainty={"fixed_point_correlation": self.between, "drift_mk": 2 * U_DRIFT_MK},
        )
        correlation = "water_point_correlation" if self.own_r_tpw else "calibration_correlation"
        settings = ConversionSettings(
            noise_mk=U_NOISE_MK, terms={"stirring": {"u_mk": U_STIRRING_MK}}, **{correlation: self.with_use}
        )
        accuracy = Accuracy(linearity_ratio=U_LINEARITY, coverage_factor=1)
        resistor = Resistor(r_ohm=RESISTOR_OHM, expanded_u_ppm=2e6 * U_RESISTOR)
        return Converter(Thermometer(certificate), settings, accuracy, resistor, "rs")

    def ratio(self, t_k):
        return self.exact.w(t_k) * R_TPW_OHM / RESISTOR_OHM

    def gtc_calibration(self):
        errors = {name: GTC.ureal(0, u, label=name, independent=False) for name, u in self.u.items()}
        for (one, other), correlation in self.correlations.items():
            if correlation:
                GTC.set_correlation(correlation, errors[one], errors[other])
        rows, deviations, w_al = self._equations(errors, GTC)
        return errors, GTC.la.solve(GTC.la.uarray(rows), GTC.la.uarray(deviations)).tolist(), w_al

    def gtc_budget(self, ratio, t_k, calibration=None):
        """u, and the contribution of each input, in mK."""
        errors, coefficients, w_al = calibration or self.gtc_calibration()
        result = 1e3 * self._temperature_k(ratio, t_k, errors, coefficients, w_al, GTC)
        for name, u_mk in self._added_mk(t_k).items():
            result += GTC.ureal(0, u_mk, label=name)
        return result.u, {line.label: line.u for line in GTC.reporting.budget(result, trim=0)}

    def monte_carlo_mk(self, temperatures_k, draws=40_000):
        random, names = np.random.default_rng(self.number), list(self.u)
        matrix = np.eye(len(names))
        for (one, other), correlation in self.correlations.items():
            matrix[names.index(one), names.index(other)] = matrix[names.index(other), names.index(one)] = (
                correlation
            )
        normal = random.multivariate_normal(np.zeros(len(names)), matrix, draws, method="eigh").T
        errors = {name: self.u[name] * row for name, row in zip(names, normal, strict=True)}
        rows, deviations, w_al = self._equations(errors, np)
        design = np.array([np.broadcast_arrays(*row) for row in rows]).transpose(2, 0, 1)
        coefficients = np.linalg.solve(design, np.array(deviations).T[..., None])[..., 0].T
        return [
            np.std(
                1e3 * self._temperature_k(self.ratio(t_k), t_k, errors, coefficients, w_al, np)
                + sum(random.normal(0, u_mk, draws) for u_mk in self._added_mk(t_k).values())
            )
            for t_k in temperatures_k
        ]

    def _equations(self, errors, maths):
        ratios = {
            name: (oracle.MEASURED_W[name] + errors[name]) / (1 + errors["cell"]) for name in self.points
        }
        rows = [
            oracle.terms(self.number, w, maths, w - ratios["Al"] if name == "Ag" else 0.0)
            for name, w in ratios.items()
        ]
        kelvins = [oracle.KELVIN[name] for name in ratios]
        wr = [oracle.wr(t_k, oracle.is_low(self.number, t_k), math) for t_k in kelvins]
        return (
            rows,
            [w - reference for w, reference in zip(ratios.values(), wr, strict=True)],
            ratios.get("Al"),
        )

    def _temperature_k(self, ratio, t_k, errors, coefficients, w_al, maths):
        resistor = 1 + errors["reference_resistor"]
        r_ohm = (ratio + errors["linearity"]) * RESISTOR_OHM * resistor
        # Oxidation changes a fraction of R. Strain adds ohms, which is the worse below the water point.
        r_ohm += errors["drift"] * (r_ohm if t_k > 273.16 else R_TPW_OHM)
        # An own R_tpw shares the reading's resistor; the certificate's shares the points' water cell.
        r_tpw_ohm = R_TPW_OHM * (1 + errors["r_tpw"]) * (resistor if self.own_r_tpw else 1 + errors["cell"])
        w = r_ohm / r_tpw_ohm
        terms = oracle.terms(self.number, w, maths, w - w_al if t_k > oracle.KELVIN["Al"] else 0.0)
        deviation = sum(value * term for value, term in zip(coefficients, terms, strict=True))
        return oracle.approximate_k(w - deviation, oracle.is_low(self.number, t_k))

    def _added_mk(self, t_k):
        one, three = nonuniqueness_mk(t_k, self.number)
        return {
            "nonuniqueness_1": one,
            "nonuniqueness_3": three,
            "noise": U_NOISE_MK,
            "stirring": U_STIRRING_MK,
        }

    def _w_per_k(self, t_k):
        return (self.exact.w(t_k + 1e-5) - self.exact.w(t_k - 1e-5)) / 2e-5
