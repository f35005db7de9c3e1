"""The components of a reading's uncertainty, in mK. Sources are in docs/explanation/uncertainty.md."""

import math
from typing import NamedTuple

from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.nonuniqueness import type_1_mk, type_3_mk
from daq.scale.numbers import Numbers, clip, dot, largest, positive_part
from daq.thermometry.certificate import Uncertainty
from daq.thermometry.curves import Curve, Solution
from daq.thermometry.heating import Heating, same_current
from daq.thermometry.points_budget import SCATTER, PointsBudget
from daq.thermometry.settings import Accuracy, ConversionSettings, Resistor
from daq.thermometry.thermometer import RTpw, Thermometer
from daq.thermometry.water_point_budget import PER_MK, WaterPointBudget
from daq.uncertainty import unstated
from daq.uncertainty.components import COMPONENTS, Distribution, Quantity
from daq.uncertainty.drift import YEAR_S
from daq.uncertainty.standards import UNNAMED_RESISTOR, Standard
from daq.uncertainty.tabulated import Tabulated
from daq.uncertainty.terms import REACH_K, Terms
from daq.uncertainty.unstated import Unstated, any_major


class Setup(NamedTuple):
    """Everything that a channel's conversion depends on."""

    thermometer: Thermometer
    settings: ConversionSettings
    accuracy: Accuracy | None
    resistor: Resistor | None
    resistor_name: str | None

    @property
    def resistor_standard(self) -> Standard | None:
        name, resistor = self.resistor_name or UNNAMED_RESISTOR, self.resistor
        return Standard.of("resistor", name, resistor, r_ohm=resistor.r_ohm) if resistor else None


class Measuring(NamedTuple):
    """How a resistance was measured."""

    time: float | None
    reference_ohm: float | None
    range_ohm: float | None
    resolution_ohm: float | None
    noise_ohm: float | None
    heating: Heating


class ReadingBudget:
    """The budget of a channel's readings on one curve, while one value of R_tpw is in force.

    `always_lacking` is what it always lacks; `components` reports what a particular reading lacks.
    With `of_ohms` the resistor counts in full, since it cancels only in W.
    """

    def __init__(self, setup: Setup, curve: Curve, r_tpw: RTpw, of_ohms: bool = False) -> None:
        self._setup, self._curve, self._r_tpw = setup, curve, r_tpw
        thermometer, resistor = setup.thermometer, setup.resistor
        self._stated = stated = thermometer.certificate.uncertainty
        self.quantities = {name: each.quantity for name, each in COMPONENTS.items()} | dict(curve.quantities)
        self.own_r_tpw, self.resistor = r_tpw.position is not None, setup.resistor_standard
        in_use = {}
        if resistor and resistor.expanded_u_ppm and self.resistor and not self.own_r_tpw:
            in_use[self.resistor.source] = 1e-6 * resistor.expanded_u_ppm / resistor.coverage_factor
        self.points = points = PointsBudget(thermometer, curve, self.own_r_tpw, in_use)
        self.water = WaterPointBudget(thermometer, curve, r_tpw, points, self.resistor)

        self._cancels = self.water.cancels and not of_ohms
        in_points = points.propagation and any(each.source in in_use for each in points.propagation.sources)
        counted = self._cancels or bool(in_points and not of_ohms)
        self._of_resistor, self.of_channel_lacking = _of_resistor(resistor, self._cancels, counted)
        accuracy = setup.accuracy or Accuracy()
        self._has_limits = bool(accuracy.given("reading_ppm", "range_ppm", "offset_ohm"))
        if not self._has_limits and accuracy.linearity_ratio is None:
            self.of_channel_lacking.append(unstated.INSTRUMENT)
        if not curve.has_w and setup.settings.u_leads_ohm is None:  # many thermistors have two wires
            self.of_channel_lacking.append(unstated.LEADS)
        self.always_lacking = [*points.lacking, *self.water.lacking, *self.of_channel_lacking]
        if not stated.given("drift_mk", "drift_mk_per_year"):
            self.always_lacking.append(unstated.DRIFT)
        if not same_current(r_tpw.current_ma, thermometer.current_ma):
            self.always_lacking.append(unstated.R_TPW_CURRENT)
        self.complete = not any_major(self.always_lacking)

        self.terms = {**stated.terms, **setup.settings.terms}
        self._terms_mk: dict[str, float] = {}
        self._varying_mk: dict[str, Tabulated] = {}
        for name, term in self.terms.items():
            u_mk = term.standard_mk(stated.coverage_factor) if name in stated.terms else term.standard_mk()
            if term.at_c:
                self._varying_mk[name] = Tabulated(term.at_c, u_mk)
            else:
                self._terms_mk[name] = u_mk
        self.dofs = {name: term.dof for name, term in self.terms.items() if term.dof}
        if resistor and resistor.prediction:
            self.dofs["resistor_drift"] = resistor.prediction.dof
        self.distributions = _distributions(stated, accuracy, self.terms)
        # Those that are a single rectangle. A meter that reads a resistor too has two in `instrument`.
        others = set(self.dofs)
        others |= {"instrument"} if resistor and accuracy.range_ppm is not None else set()
        self.rectangular = [
            name
            for name, shape in self.distributions.items()
            if shape == "rectangular" and name not in others
        ]

    def components(self, at: Solution, measuring: Measuring, lacking: list[Unstated]) -> dict[str, Numbers]:
        """Give the standard uncertainties by name. What this reading lacks is appended to `lacking`."""
        settings, mk_per = self._setup.settings, self.sensitivities(at)
        parts = self.points.components(at, lacking) | self.water.components(at, mk_per["relative"])
        if number := self._curve.number:
            parts["nonuniqueness_1"] = type_1_mk(number, at.t90_k, at.wr, at.k_per_wr)
            parts["nonuniqueness_3"] = type_3_mk(at.t90_k)
        if settings.inverse == "approximate":
            parts["inverse"] = 1e3 * abs(at.approximate_k - at.t90_k)
        for name, u in (
            self._relative(measuring.time, lacking) | self._of_instrument(at, measuring, lacking)
        ).items():
            parts[name] = u * mk_per[self.quantities[name]]
        if settings.noise_mk is not None:
            parts["noise"] = settings.noise_mk
        elif measuring.noise_ohm is not None:
            parts["noise"] = measuring.noise_ohm * mk_per["resistance"]
        else:
            lacking.append(unstated.NOISE)
        heating = measuring.heating
        if heating.u_ohm is not None or heating.u_mk is not None:
            stated_mk = (heating.u_mk or 0.0) * self._curve.heating_factor(at.w)
            parts["self_heating"] = _hypot((heating.u_ohm or 0.0) * mk_per["resistance"], stated_mk)
        if heating.missing:
            lacking.append(heating.missing)
        if settings.calibration_correlation or settings.water_point_correlation:
            parts["correlation"] = self._correlation(at, parts, mk_per["relative"])
        parts.update(self._terms_mk)
        for name, u_mk in self._varying_mk.items():
            t90_c, at_c = at.t90_k - ZERO_CELSIUS_K, self.terms[name].at_c
            parts[name] = u_mk(t90_c)
            if largest(t90_c - clip(t90_c, at_c[0], at_c[-1])) > REACH_K:
                lacking.append(unstated.beyond_term(name))
        if self.points.leverage:
            parts[SCATTER] = parts[SCATTER] * self.points.leverage(at.t90_k)
        return parts

    def sensitivities(self, at: Solution) -> dict[Quantity, Numbers]:
        """Give the mK for one unit of each quantity that a component's formula may be in.

        A change of R_tpw may be the same fraction of R at all temperatures, as oxidation is, or the same
        number of ohms, as strain is (Matthiessen's rule). The second is the worse below the water point.
        """
        mk_per_w = 1e3 * abs(at.k_per_w)
        return {
            "temperature": 1.0,
            "relative": mk_per_w * at.w,
            "relative or added": mk_per_w * clip(at.w, 1.0, math.inf),
            "resistance": mk_per_w / self._r_tpw.r_ohm,
        }

    def _relative(self, time: float | None, lacking: list[Unstated]) -> dict[str, float]:
        """Give the drift, and the components that are a fraction of the resistance."""
        stated, resistor, since = self._stated, self._setup.resistor, self._r_tpw.time
        parts = {}
        if stated.drift_mk is not None or stated.drift_mk_per_year is not None:
            years = 0.0 if time is None or since is None else abs(time - since) / YEAR_S
            drift_mk = (stated.drift_mk or 0.0) + (stated.drift_mk_per_year or 0.0) * years
            unit = 1.0 if self.quantities["drift"] == "temperature" else PER_MK
            parts["drift"] = drift_mk / stated.coverage_factor * unit
            if stated.drift_mk_per_year and (time is None or since is None):
                lacking.append(unstated.DRIFT_DATES)
        parts.update(self._of_resistor)
        if resistor and time is None:
            if resistor.drift_ppm_per_year or resistor.u_drift_ppm_per_year or resistor.prediction:
                lacking.append(unstated.RESISTOR_DATES)
        elif resistor and time is not None:
            u_ppm = resistor.u_drift_ppm(time, since if self._cancels else None)
            if u_ppm is not None:
                parts["resistor_drift"] = 1e-6 * u_ppm
        return parts

    def _of_instrument(
        self, at: Solution, measuring: Measuring, lacking: list[Unstated]
    ) -> dict[str, Numbers]:
        """Give the components that are in ohms."""
        accuracy = self._setup.accuracy
        parts = {}
        if accuracy and self._has_limits:
            r_ohm, range_ohm = at.w * self._r_tpw.r_ohm, measuring.range_ohm or accuracy.range_ohm
            if accuracy.range_ppm and not range_ohm:
                lacking.append(unstated.RANGE)
            gain = 1e-6 * (accuracy.reading_ppm or 0.0)
            floor_ohm = 1e-6 * (accuracy.range_ppm or 0.0) * (range_ohm or 0.0) + (accuracy.offset_ohm or 0.0)
            limit_ohm = gain * r_ohm + floor_ohm
            if (
                measuring.reference_ohm and accuracy.range_ppm is not None
            ):  # a meter: it reads the resistor too
                limit_ohm = _hypot(limit_ohm, (gain + floor_ohm / measuring.reference_ohm) * r_ohm)
            parts["instrument"] = limit_ohm / accuracy.divisor
        if accuracy and accuracy.linearity_ratio is not None:
            if measuring.reference_ohm:
                parts["linearity"] = accuracy.linearity_ratio * measuring.reference_ohm / accuracy.divisor
            else:
                lacking.append(unstated.LINEARITY)
        if (leads_ohm := self._setup.settings.u_leads_ohm) is not None:
            parts["leads.resistance"] = leads_ohm
        if measuring.resolution_ohm:
            parts["resolution"] = measuring.resolution_ohm / math.sqrt(12)
        return parts

    def _correlation(self, at: Solution, parts: dict[str, Numbers], mk_per_relative: Numbers) -> Numbers:
        """Give the covariances of Dinu and Neagu's equations 9 and 8, as a root that keeps their sign."""
        settings, curve = self._setup.settings, self._curve
        u_r = _hypot(parts.get("instrument", 0.0), parts.get("linearity", 0.0))
        u_r_tpw = self.water.u_in_use * mk_per_relative if self.own_r_tpw else 0.0
        covariance = -2 * settings.water_point_correlation * u_r * u_r_tpw
        if self.points.by_points:
            u_w = positive_part(u_r * u_r + u_r_tpw * u_r_tpw + covariance) ** 0.5
            u_points = [point.u_mk or 0.0 for point in curve.points]
            together = dot(u_points, curve.point_sensitivities(at, self.own_r_tpw))
            covariance = covariance - 2 * settings.calibration_correlation * u_w * together
        return positive_part(covariance) ** 0.5 - positive_part(-covariance) ** 0.5


def _of_resistor(
    resistor: Resistor | None, cancels: bool, counted: bool
) -> tuple[dict[str, float], list[Unstated]]:
    """Give its relative uncertainties but for the drift, and what is not stated of it."""
    if resistor is None:
        return {}, []
    value_ppm = 0.0 if counted else resistor.expanded_u_ppm
    parts = {"reference_resistor": 1e-6 * (value_ppm or 0.0) / resistor.coverage_factor}
    if resistor.coefficient_ppm_per_k is not None:
        parts["resistor_temperature"] = 1e-6 * math.hypot(
            resistor.coefficient_ppm_per_k * (resistor.u_bath_k or 0.0),
            0.0 if cancels else (resistor.u_coefficient_ppm_per_k or 0.0) * resistor.warming_k,
        )
    inputs = {
        unstated.RESISTOR: value_ppm,
        unstated.RESISTOR_DRIFT: resistor.prediction or resistor.u_drift_ppm_per_year,
        unstated.RESISTOR_TEMPERATURE: resistor.u_bath_k,
    }
    return parts, [missing for missing, value in inputs.items() if value is None]


def _distributions(stated: Uncertainty, accuracy: Accuracy, terms: Terms) -> dict[str, Distribution | None]:
    """Give the table's, but for the user's terms and for the figures that are limits of error."""
    found = {name: component.distribution for name, component in COMPONENTS.items()}
    if stated.expanded_u_mk is None:
        found["calibration"] = "rectangular"
    if not accuracy.coverage_factor:
        found["instrument"] = found["linearity"] = "rectangular"
    return found | {name: term.shape for name, term in terms.items()}


def _hypot(a: Numbers, b: Numbers) -> Numbers:
    return (a * a + b * b) ** 0.5
