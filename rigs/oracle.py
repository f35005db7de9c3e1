"""The ITS-90 written a second time, straight from its text. It imports nothing from daq.

The functions take `maths`, a module with log and exp, so that mpmath, numpy and GTC can all run them.
"""

import mpmath

A = """-2.13534729 3.18324720 -1.80143597 0.71727204 0.50344027 -0.61899395 -0.05332322 0.28021362
    0.10715224 -0.29302865 0.04459872 0.11868632 -0.05248134"""
B = """0.183324722 0.240975303 0.209108771 0.190439972 0.142648498 0.077993465 0.012475611 -0.032267127
    -0.075291522 -0.056470670 0.076201285 0.123893204 -0.029201193 -0.091173542 0.001317696 0.026025526"""
C = """2.78157254 1.64650916 -0.13714390 -0.00649767 -0.00234444 0.00511868 0.00187982 -0.00204472
    -0.00046122 0.00045724"""
D = "439.932854 472.418020 37.684494 7.472018 2.920828 0.005184 -0.963864 -0.188732 0.191203 0.049025"
A, B, C, D = ([float(word) for word in text.split()] for text in (A, B, C, D))

KELVIN = {
    "H2": 13.8033, "H2_17": 17.035, "H2_20": 20.27, "Ne": 24.5561, "O2": 54.3584, "Ar": 83.8058,
    "Hg": 234.3156, "H2O": 273.16, "Ga": 302.9146, "In": 429.7485, "Sn": 505.078, "Zn": 692.677,
    "Al": 933.473, "Ag": 1234.93,
}  # fmt: skip

# Lower limit, upper limit, fixed points, coefficients.
SUBRANGES = {
    1: (13.8033, 273.16, "H2 H2_17 H2_20 Ne O2 Ar Hg", "a b c1 c2 c3 c4 c5"),
    2: (24.5561, 273.16, "H2 Ne O2 Ar Hg", "a b c1 c2 c3"),
    3: (54.3584, 273.16, "O2 Ar Hg", "a b c1"),
    4: (83.8058, 273.16, "Ar Hg", "a b"),
    5: (234.3156, 302.9146, "Hg Ga", "a b"),
    6: (273.15, 1234.93, "Sn Zn Al Ag", "a b c d"),
    7: (273.15, 933.473, "Sn Zn Al", "a b c"),
    8: (273.15, 692.677, "Sn Zn", "a b"),
    9: (273.15, 505.078, "In Sn", "a b"),
    10: (273.15, 429.7485, "In", "a"),
    11: (273.15, 302.9146, "Ga", "a"),
}

# Below the water point, a real capsule thermometer whose dWr/dW falls to 0.2. Above it, a real long-stem
# one at Sn, Zn and Al, with likely values at the other points.
MEASURED_W = {
    "H2": 0.0013564582, "H2_17": 0.0025260259, "H2_20": 0.0043666427, "Ne": 0.0087519833, "O2": 0.091967015,
    "Ar": 0.21607041, "Hg": 0.84418672, "Ga": 1.11811531, "In": 1.60967871, "Sn": 1.89261521,
    "Zn": 2.56858298, "Al": 3.37546422, "Ag": 4.28560295,
}  # fmt: skip


def series(coefficients, x):
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def is_low(number, t_k):
    return number <= 4 or (number == 5 and t_k < 273.16)


def wr(t_k, low, maths=mpmath):
    if low:
        return maths.exp(series(A, (maths.log(t_k / 273.16) + 1.5) / 1.5))
    return series(C, (t_k - 754.15) / 481)


def approximate_k(wr, low):
    if low:
        return 273.16 * series(B, (wr ** (1 / 6) - 0.65) / 0.35)
    return 273.15 + series(D, (wr - 2.64) / 1.64)


def terms(number, w, maths=mpmath, above_aluminium=0):
    x = w - 1
    if number == 4:
        return [x, x * maths.log(w)]
    if number <= 3:
        powers = {1: (3, 4, 5, 6, 7), 2: (1, 2, 3), 3: (2,)}[number]
        return [x, x**2, *(maths.log(w) ** power for power in powers)]
    if number == 6:
        return [x, x**2, x**3, above_aluminium**2]
    return [x ** (power + 1) for power in range(len(SUBRANGES[number][3].split()))]


class Exact:
    """The thermometer with MEASURED_W, in 40-digit arithmetic."""

    def __init__(self, number):
        self.number = number
        self.low_k, self.high_k, points, names = SUBRANGES[number]
        self.points = points.split()
        with mpmath.workdps(40):
            ratios = [mpmath.mpf(MEASURED_W[name]) for name in self.points]
            deviations = [w - self._wr(KELVIN[name]) for name, w in zip(self.points, ratios, strict=True)]
            self._values = mpmath.lu_solve([self._terms(w) for w in ratios], deviations)
        self.coefficients = dict(zip(names.split(), map(float, self._values), strict=True))

    def w(self, t_k):
        with mpmath.workdps(40):
            target = self._wr(t_k)
            bracket = max(target * 0.99, 0.00133), target * 1.01 + 0.001
            return float(mpmath.findroot(lambda w: self._corrected(w) - target, bracket, solver="anderson"))

    def _wr(self, t_k):
        return wr(mpmath.mpf(t_k), is_low(self.number, t_k))

    def _terms(self, w):
        return terms(self.number, w, mpmath, max(w - MEASURED_W["Al"], 0))

    def _corrected(self, w):
        return w - mpmath.fdot(self._values, self._terms(w))
