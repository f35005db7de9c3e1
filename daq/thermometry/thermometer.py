"""A calibrated resistance thermometer: resistance to T90 and back."""

import math
from bisect import bisect_right
from typing import NamedTuple

from daq.errors import BadInput
from daq.scale import FIXED_POINTS, reference_slope_per_k, reference_wr
from daq.scale.fixed_points import WATER_POINT_K, ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, as_numbers, clip
from daq.thermometry.certificate import Certificate, WaterPoint
from daq.thermometry.curve_points import curve_points
from daq.thermometry.curves import Curve, SubrangeCurve
from daq.thermometry.industrial import IndustrialCurve
from daq.thermometry.ranges import Ranges
from daq.thermometry.settings import midnight_s
from daq.thermometry.thermistor import ThermistorCurve
from daq.uncertainty.sources import resistor_source
from daq.uncertainty.standards import UNNAMED_RESISTOR, Standard

_LARGEST_SHIFT = 0.002  # of R_tpw, or 0.5 K: more is a typing error or another thermometer
_USUAL_SHIFT_MK = 1.0  # less than this casts no doubt on the coefficients


class RTpw(NamedTuple):
    """The value of R_tpw that is in force."""

    r_ohm: float
    time: float | None  # when it was measured
    current_ma: float | None
    resistor: str | None
    position: int | None = None  # among the water points; None for the certificate's


class Thermometer:
    """A thermometer with its calibration.

    Its methods take a number or an array, and give NaN where a reading would be `out_of_range`.
    `time`, in POSIX seconds, selects the R_tpw that was then in force. By default it is the newest.

    A thermistor has no W, and `has_w` is then false. Its resistance is divided by 1 Ω in place of R_tpw.
    """

    def __init__(self, certificate: Certificate) -> None:
        self.certificate = certificate
        self.serial = certificate.serial
        self.current_ma = certificate.current_ma
        self.expires = certificate.expires
        self.water_points = certificate.water_point
        self.has_w = certificate.thermistor is None
        self.r_tpw_ohm = certificate.r_tpw_ohm or 1.0
        if cvd := certificate.cvd:
            self.r_tpw_ohm = cvd.r0_ohm * cvd.equation().ratio(WATER_POINT_K - ZERO_CELSIUS_K)
        self.points = curve_points(certificate, self.r_tpw_ohm)
        self.water_cell_point = next((point for point in self.points if point.name == "H2O"), None)
        self.standards = certificate.calibration.standards if certificate.calibration else ()
        problems = self._value_problems()
        self.curves = self._curves(problems)
        if problems:
            raise BadInput(*problems)
        self.limits_c = _span_c([curve.limits_k for curve in self.curves])
        self.reach_c = _span_c([curve.reach_k for curve in self.curves], inwards_k=1e-6)
        self.by_w = Ranges(self.curves, lambda curve, t90_k: curve.w(t90_k))
        self._by_t90 = Ranges(self.curves, lambda _, t90_k: t90_k)
        self._arrange_history()

    def __repr__(self) -> str:
        return f"<Thermometer {self.serial}, {self.limits_c[0]:.7g} °C to {self.limits_c[1]:.7g} °C>"

    def t90_c(self, r_ohm: Numbers, time: float | None = None) -> Numbers:
        w = as_numbers(r_ohm) / self.r_tpw_at(time).r_ohm
        return self.by_w.apply(lambda curve, w: [curve.solve(w).t90_k], w, 1)[0] - ZERO_CELSIUS_K

    def r_ohm(self, t90_c: Numbers, time: float | None = None) -> Numbers:
        t90_k = as_numbers(t90_c) + ZERO_CELSIUS_K
        return self._by_t90.apply(lambda curve, t: [curve.w(t)], t90_k, 1)[0] * self.r_tpw_at(time).r_ohm

    def slope_ohm_per_k(self, t90_c: Numbers) -> Numbers:
        t90_k = as_numbers(t90_c) + ZERO_CELSIUS_K
        k_per_w = self._by_t90.apply(lambda curve, t: [curve.solve(curve.w(t)).k_per_w], t90_k, 1)[0]
        return self.r_tpw_at(None).r_ohm / k_per_w

    def mk_per_relative(self, t90_c: float) -> float:
        """Give what a relative change of resistance is worth, with its sign, for small corrections.

        For platinum the reference function serves, whatever the calibration.
        """
        t90_k = t90_c + ZERO_CELSIUS_K
        if self.has_w:
            return mk_per_relative(t90_k)
        curve = self.curves[0]
        at = curve.solve(curve.w(clip(t90_k, *curve.reach_k)))
        return float(1e3 * at.k_per_w * at.w)

    def r_tpw_at(self, time: float | None) -> RTpw:
        return self.history[-1 if time is None else bisect_right(self._changes, time)]

    def water_point_of(self, r_tpw: RTpw) -> WaterPoint | None:
        """Find the user's own measurement that gave this value. It is None for the certificate's."""
        return None if r_tpw.position is None else self.water_points[r_tpw.position]

    def was_measured_against(self, r_tpw: RTpw, resistor: Standard) -> bool:
        """Tell whether this R_tpw has the error of that resistor's present calibration."""
        own = self.water_point_of(r_tpw)
        entry = own or self.certificate
        if entry.resistor is None or resistor.name == UNNAMED_RESISTOR:
            return False
        if resistor.calibrated and r_tpw.time and midnight_s(resistor.calibrated) > r_tpw.time:
            return False
        if entry.resistor_ohm is None:  # a name has to do in a file that was typed
            return entry.resistor == resistor.name and bool(own or not self.certificate.calibration)
        return resistor_source(entry.resistor, entry.resistor_ohm, entry.resistor_serial) == resistor.source

    def shift_mk(self, r_tpw_ohm: float) -> float:
        """Give how far this R_tpw is from the calibration's, as a temperature."""
        return float(1e3 * (r_tpw_ohm / self.r_tpw_ohm - 1) * self.curves[0].solve(1.0).k_per_w)

    def doubtful_shift_mk(self, r_tpw_ohm: float, expanded_u_mk: float) -> float:
        """Give the shift, if the two values' uncertainties (k = 2) do not explain it; otherwise 0."""
        certificate, shift_mk = self.certificate, self.shift_mk(r_tpw_ohm)
        if certificate.cvd and certificate.cvd.tolerance_class and not self.points:
            return 0.0  # it has no calibration to put in doubt
        nearest = min(self.points, key=lambda point: abs(point.t90_k - WATER_POINT_K), default=None)
        stated_mk = max(
            self.shift_mk(self.r_tpw_ohm + (certificate.r_tpw_expanded_u_ohm or 0.0)),
            certificate.uncertainty.expanded_u_mk or 0.0,
        )
        u_mk = max(stated_mk / certificate.uncertainty.coverage_factor, (nearest and nearest.u_mk) or 0.0)
        return shift_mk if abs(shift_mk) > max(math.hypot(expanded_u_mk, 2 * u_mk), _USUAL_SHIFT_MK) else 0.0

    def _arrange_history(self) -> None:
        """Order the values of R_tpw. The certificate's holds before any other, and again from its day."""
        day = self.certificate.calibrated
        first = RTpw(
            self.r_tpw_ohm, midnight_s(day) if day else None, self.current_ma, self.certificate.resistor
        )
        dated = [first] if day else []
        for index, point in enumerate(self.water_points):
            current_ma = self.current_ma if point.current_ma is None else point.current_ma
            dated.append(RTpw(point.r_ohm, point.time.timestamp(), current_ma, point.resistor, index))
        dated.sort(key=lambda entry: entry.time or 0.0)
        self.history = [first, *dated]
        self._changes = [entry.time or 0.0 for entry in dated]

    def _curves(self, problems: list[str]) -> list[Curve]:
        certificate = self.certificate
        curves: list[Curve] = []
        if certificate.cvd:
            try:
                curves.append(IndustrialCurve(certificate.cvd, certificate, self.points))
            except BadInput as error:
                problems.append(f"cvd: {error}")
        if certificate.thermistor:
            try:
                curves.append(ThermistorCurve(certificate.thermistor, certificate, self.points))
            except BadInput as error:
                problems.append(f"thermistor: {error}")
        for number in sorted(certificate.subrange):
            try:
                curves.append(SubrangeCurve(number, certificate, self.points))
            except BadInput as error:
                problems.append(f"subrange.{number}: {error}")
        return curves

    def _value_problems(self) -> list[str]:
        problems = [
            f"water_point: r_ohm = {point.r_ohm} on {point.time.date()} is over 0.5 K from the calibration's "
            f"{self.r_tpw_ohm:.6f}; check the value, and that it is this thermometer's"
            for point in self.water_points
            if abs(point.r_ohm / self.r_tpw_ohm - 1) > _LARGEST_SHIFT
        ]
        problems += [
            f"{f'fixed_points.{point.name}' if point.name else f'comparison_point at {point.label}'}: "
            f"W = {point.w:.6g}, where platinum has about {reference_wr(point.t90_k):.4g}; "
            "check the value, and whether it is w or r_ohm"
            for point in self.points
            if self.has_w and point.w is not None and not is_platinum(point.w, point.t90_k)
        ]
        return problems


def mk_per_relative(t90_k: float) -> float:
    """Give what a relative change of a platinum resistance is worth, by the reference function."""
    t90_k = clip(t90_k, FIXED_POINTS["H2"].t90_k, FIXED_POINTS["Ag"].t90_k)
    return float(1e3 * reference_wr(t90_k) / reference_slope_per_k(t90_k))


def is_platinum(w: float, t90_k: float) -> bool:
    """Tell whether W is anywhere near that of a platinum sensor, industrial ones included."""
    wr = reference_wr(t90_k)
    return math.isclose(w, wr, abs_tol=0.1 * abs(wr - 1) + 0.5 * reference_slope_per_k(t90_k))


def _span_c(ranges_k: list[tuple[float, float]], inwards_k: float = 0.0) -> tuple[float, float]:
    lows, highs = zip(*ranges_k, strict=True)
    return round(min(lows) + inwards_k - ZERO_CELSIUS_K, 7), round(max(highs) - inwards_k - ZERO_CELSIUS_K, 7)
