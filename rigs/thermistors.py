"""Laboratories that calibrate thermistors whose true curve is not the form that is fitted."""

import math
import random
from typing import NamedTuple

from scipy.optimize import brentq

from daq.calibration.fit import FitOptions, calibrate
from daq.calibration.point import Point
from daq.calibration.results import CurveReadings
from daq.calibration.soundness import contradiction, untested


def fluke_ohm(t90_c):
    """The example with four coefficients in Fluke's 1504 manual."""
    t = t90_c + 273.15
    return math.exp(-4.6853436 + 4.6354171e3 / t - 1.2531030e5 / t**2 - 6.2365913e6 / t**3)


def us_sensor_ohm(t90_c):
    """The 103JL1A, whose series has the powers 0, 1, 3 and 5."""
    a, b, c, d = 1.12766979300187e-3, 2.34444184128213e-4, 8.47692130592308e-8, 1.17512193579615e-11
    return math.exp(
        brentq(lambda x: a + b * x + c * x**3 + d * x**5 - 1 / (t90_c + 273.15), 2, 16, xtol=1e-14)
    )


PLANS = {
    "4 points, 0 to 50 °C": (0, 15, 35, 50),
    "5 points, 0 to 100 °C": (0, 25, 50, 75, 100),
    "7 points, -30 to 100 °C": (-30, -10, 10, 30, 55, 80, 100),
}


class Outcome(NamedTuple):
    """What a final calibration reads wrongly at evenly spaced temperatures, and what it says of that."""

    errors_mk: list
    u_mk: list
    expanded_u_mk: list


def trial(seed, at_c, checks=9):
    """Calibrate one thermistor with drawn errors. A calibration that would be a draft gives None."""
    rng = random.Random(f"{seed}/{at_c}")
    curve, size = rng.choice([fluke_ohm, us_sensor_ohm]), rng.uniform(0.3, 1.5)
    shared_mk, own_mk = rng.uniform(0.5, 5), rng.uniform(0.5, 3)
    common_mk = rng.gauss(0, shared_mk)
    points = []
    for setpoint_c in at_c:
        true_c = setpoint_c + rng.uniform(-0.1, 0.1)
        read_k = true_c + 273.15 + 1e-3 * (common_mk + rng.gauss(0, own_mk))
        stated = {"expanded_u_mk": 2 * math.hypot(shared_mk, own_mk), "expanded_u_shared_mk": 2 * shared_mk}
        points.append(Point("table", None, read_k, size * curve(true_c), current_ma=0.005, **stated))
    thermometer = calibrate(points, FitOptions("T", thermistor=True)).thermometer
    if contradiction(thermometer) or untested(thermometer):
        return None
    readings, outcome = CurveReadings(thermometer), Outcome([], [], [])
    for step in range(checks):
        true_c = at_c[0] + (at_c[-1] - at_c[0]) * step / (checks - 1)
        stated = readings.at(true_c)
        outcome.errors_mk.append(1e3 * (thermometer.t90_c(size * curve(true_c)) - true_c))
        outcome.u_mk.append(stated.u_mk)
        outcome.expanded_u_mk.append(stated.expanded_u_mk)
    return outcome
