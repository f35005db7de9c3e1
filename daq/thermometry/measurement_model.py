"""A channel's conversion while one value of R_tpw is in force. It keeps no state."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

from daq.errors import BadInput
from daq.scale.numbers import Numbers, rounded
from daq.thermometry.budget import Measuring, ReadingBudget, Setup
from daq.thermometry.certificate import Certificate
from daq.thermometry.curves import Curve, Solution
from daq.thermometry.heating import Coefficient, Heating, measured_heating, stated_heating
from daq.thermometry.ranges import Ranges
from daq.thermometry.settings import Accuracy, ConversionSettings, Resistor
from daq.thermometry.thermometer import RTpw, Thermometer
from daq.uncertainty import unstated
from daq.uncertainty.coverage import combined_mk, coverage_factor, effective_dof, usual_coverage_factor
from daq.uncertainty.unstated import Unstated
from drivers.sample import Sample

INPUTS_FORMAT = 1


class Result(NamedTuple):
    status: str
    curve: Curve
    at: Solution
    t90_k: Numbers
    self_heating_ohm: Numbers
    components: dict[str, Numbers]
    u_mk: Numbers
    budget: ReadingBudget
    lacking: list[Unstated]
    heating: Heating

    @property
    def w(self) -> Numbers:
        """The ratio as readings give it, which is None for a sensor that has none."""
        return rounded(self.at.w, 1e13) if self.curve.has_w else None

    @property
    def u_complete(self) -> int:
        return int(self.budget.complete and not any(missing.major for missing in self.lacking))


class MeasurementModel:
    def __init__(self, setup: Setup, ranges: Ranges, curves: list[Curve], r_tpw: RTpw) -> None:
        self.setup, self.ranges, self.r_tpw = setup, ranges, r_tpw
        self.budgets = {curve: ReadingBudget(setup, curve, r_tpw) for curve in curves}
        self.inputs = _inputs(setup, r_tpw)
        self.hash = hashlib.sha256(json.dumps(self.inputs, sort_keys=True).encode()).hexdigest()[:12]
        self.r_tpw_ohm = r_tpw.r_ohm if setup.thermometer.has_w else None  # as readings give it
        self._coefficient = Coefficient.of(setup.settings, curves[0])
        self._stated_heating = lru_cache(8)(partial(stated_heating, self._coefficient, r_tpw.current_ma))
        self._probability = setup.settings.coverage_probability
        if self._probability:
            coverage_factor(self._probability, 1.0, 1.0, 0.0)  # so that no reading waits for its tables
        terms = setup.thermometer.certificate.uncertainty.terms
        self._file_dofs = {name: term.dof for name, term in terms.items() if term.dof}
        tables = [budget.points.tables for budget in self.budgets.values()]
        self._few_dof = bool(self._file_dofs) or any(each and each.inverse_dof for each in tables)
        if self._few_dof:
            usual_coverage_factor(1.0)

    def measuring(self, sample: Sample, reference_ohm: float | None, noise_ohm: float | None) -> Measuring:
        stated, calibration_ma = self._coefficient, self.r_tpw.current_ma
        unit_ohm = (reference_ohm or 1.0) if sample.ratio is not None else 1.0
        if sample.self_heating is None:
            heating = self._stated_heating(sample.current_ma)
        else:
            u_ohm = sample.u_self_heating and sample.u_self_heating * unit_ohm
            heating_ohm = sample.self_heating * unit_ohm
            heating = measured_heating(stated, heating_ohm, u_ohm, sample.current_ma, calibration_ma)
        resolution_ohm = sample.resolution and sample.resolution * unit_ohm
        return Measuring(sample.time, reference_ohm, sample.range_ohm, resolution_ohm, noise_ohm, heating)

    def convert(self, r_ohm: float, measuring: Measuring) -> Result | None:
        """Convert a resistance. The result is None where it is out of range."""
        correction_ohm = measuring.heating.correction_ohm
        w = (r_ohm - (correction_ohm or 0.0)) / self.r_tpw.r_ohm
        curve, status = self.ranges.find(w)
        if curve and measuring.heating.correction_mk:
            correction_w = self.stated_heating_w(curve, w, measuring)
            w, correction_ohm = w - correction_w, correction_w * self.r_tpw.r_ohm
            curve, status = self.ranges.find(w)
        return self.on_curve(curve, w, measuring, status, correction_ohm) if curve else None

    def stated_heating_w(self, curve: Curve, w: Numbers, measuring: Measuring) -> Numbers:
        correction_mk = (measuring.heating.correction_mk or 0.0) * curve.heating_factor(w)
        return 1e-3 * correction_mk / curve.solve(w).k_per_w

    def on_curve(
        self, curve: Curve, w: Numbers, measuring: Measuring, status: str = "ok", heating_ohm: Numbers = None
    ) -> Result:
        at, budget = curve.solve(w), self.budgets[curve]
        lacking = [] if status == "ok" else [unstated.EXTRAPOLATION]
        components = budget.components(at, measuring, lacking)
        t90_k = at.t90_k if self.setup.settings.inverse == "exact" else at.approximate_k
        u_mk = combined_mk(components)
        return Result(
            status, curve, at, t90_k, heating_ohm, components, u_mk, budget, lacking, measuring.heating
        )

    def dofs(self, result: Result, noise_dof: float) -> dict[str, float]:
        """Give the degrees of freedom of the components that have finitely many."""
        dofs = dict(result.budget.dofs)
        if "noise" in result.components and self.setup.settings.noise_mk is None:
            dofs["noise"] = noise_dof
        points = result.budget.points
        if (inverse := points.inverse_dof(result.at.t90_k)) > 0:
            dofs[points.name] = 1 / inverse
        return dofs

    def effective_dof(self, result: Result, noise_dof: float) -> float:
        return effective_dof(result.components, self.dofs(result, noise_dof), result.u_mk)

    def coverage_factor(self, result: Result, noise_dof: float) -> Numbers:
        if self._probability is None:
            return self.setup.settings.coverage_factor or self._usual_factor(result)
        rectangular_mk = max(result.components.get(name, 0.0) for name in result.budget.rectangular)
        dof = self.effective_dof(result, noise_dof)
        return coverage_factor(self._probability, result.u_mk, dof, rectangular_mk)

    def _usual_factor(self, result: Result) -> Numbers:
        """Give 2, unless the thermometer's own calibration has too few degrees of freedom for that."""
        if not self._few_dof:
            return 2.0
        parts, points = result.components, result.budget.points
        fourth = sum(parts[name] ** 4 / dof for name, dof in self._file_dofs.items())
        if points.tables and points.tables.inverse_dof:
            fourth = fourth + parts[points.name] ** 4 * points.tables.inverse_dof(result.at.t90_k)
        return usual_coverage_factor(fourth / (result.u_mk**4 + 1e-60))  # Welch-Satterthwaite


def _inputs(setup: Setup, r_tpw: RTpw) -> dict[str, Any]:
    """Dump the set-up without defaults and other water points, so that neither changes its code."""
    options: dict[str, Any] = {"mode": "json", "exclude_defaults": True}
    certificate = setup.thermometer.certificate
    in_force = () if r_tpw.position is None else (certificate.water_point[r_tpw.position],)
    return {
        "format": INPUTS_FORMAT,
        "thermometer": certificate.model_copy(update={"water_point": in_force}).model_dump(**options),
        "settings": setup.settings.model_dump(include=set(ConversionSettings.model_fields), **options),
        "accuracy": setup.accuracy and setup.accuracy.model_dump(**options),
        "resistor": setup.resistor and setup.resistor.model_dump(**options),
        "resistor_name": setup.resistor_name,
    }


def setup_from(inputs: Mapping[str, Any]) -> Setup:
    try:
        if inputs["format"] != INPUTS_FORMAT:
            raise ValueError("its format is not known")
        return Setup(
            Thermometer(Certificate.model_validate(inputs["thermometer"])),
            ConversionSettings.model_validate(inputs["settings"]),
            None if inputs["accuracy"] is None else Accuracy.model_validate(inputs["accuracy"]),
            None if inputs["resistor"] is None else Resistor.model_validate(inputs["resistor"]),
            inputs["resistor_name"],
        )
    except (KeyError, TypeError, ValueError) as error:
        raise BadInput(
            "the record of a calibration is damaged, or from a newer t90; use the thermometer file instead"
        ) from error
