"""The criteria 8a to 8c of the ITS-90, by which a thermometer's platinum is pure enough for an SPRT."""

from typing import NamedTuple

from daq.scale import FIXED_POINTS
from daq.thermometry.thermometer import Thermometer

LEAST_W_GA, MOST_W_HG = 1.11807, 0.844235
LIMITS = {"Ga": ("8a", "≥", LEAST_W_GA), "Hg": ("8b", "≤", MOST_W_HG), "Ag": ("8c", "≥", 4.2844)}


class Criterion(NamedTuple):
    """A thermometer's W at one of the points that have a limit."""

    point: str
    w: float
    is_measured: bool  # and not computed from the fit

    @property
    def is_met(self) -> bool:
        _, sign, limit = LIMITS[self.point]
        return self.w >= limit if sign == "≥" else self.w <= limit

    def __str__(self) -> str:
        equation, sign, limit = LIMITS[self.point]
        met = "is met" if self.is_met else "is not met"
        origin = "" if self.is_measured else ", computed from the fit"
        return f"purity criterion {equation}, W({self.point}) {sign} {limit}, {met}: W = {self.w:.8f}{origin}"


def criteria(thermometer: Thermometer) -> list[Criterion]:
    """List those whose points the calibration covers."""
    found = []
    for name in LIMITS:
        t90_k = FIXED_POINTS[name].t90_k
        if covering := [c for c in thermometer.curves if c.number and c.reach_k[0] <= t90_k <= c.reach_k[1]]:
            measured = next((point.w for point in thermometer.points if point.name == name), None)
            found.append(Criterion(name, measured or float(covering[-1].w(t90_k)), bool(measured)))
    return found
