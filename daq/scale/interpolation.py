"""One thermometer's deviation function in one sub-range: W to T90 and back, and its fit to points."""

from collections.abc import Mapping, Sequence

import numpy as np

from daq.errors import BadInput
from daq.scale.fixed_points import FIXED_POINTS
from daq.scale.numbers import Numbers, as_numbers, clip, dot, largest, within
from daq.scale.reference import HIGHEST_K, ITS_90, LOWEST_K, ReferenceFunctions
from daq.scale.subranges import SUBRANGES, Subrange

EXTRAPOLATION_K = 15.0

# W from 1e-4 to 6, with 1 among them, on which to find where a deviation function folds back.
_GRID = np.exp(np.arange(-230, 46) * 0.04)
_WATER_INDEX = 230
_LEAST_SLOPE = 0.02  # of dWr/dW: a real capsule thermometer has 0.2 at 13.8 K
_FOLDED = "with these values W does not rise steadily across the sub-range; check their signs and exponents"


class Interpolation:
    """A sub-range with its coefficients, such as `Interpolation(8, {"a": -3.3e-4, "b": 9.1e-6})`.

    It works over `reach_k`: 15 K past the sub-range's limits, or as far as Wr keeps rising with W.
    """

    def __init__(
        self,
        subrange: int,
        coefficients: Mapping[str, float],
        reference: ReferenceFunctions = ITS_90,
        aluminium_k: float = FIXED_POINTS["Al"].t90_k,
    ) -> None:
        self.subrange = _known(subrange)
        names = self.subrange.coefficients
        if set(coefficients) != set(names):
            raise BadInput(f"sub-range {subrange} takes the coefficients {', '.join(names)}")
        self.coefficients = {name: float(coefficients[name]) for name in names}
        self._values = tuple(self.coefficients.values())
        self.forward, self.inverse = reference.joined_at(self.subrange.join_k)
        self.w_al = np.inf  # so that a, b and c alone give the thermometer's own W(Al)
        self._find_branch()
        if subrange == 6:
            self.w_al = self._solve(self.forward(aluminium_k)[0])
            self._find_branch()
        self.reach_k = self._reach_k()
        self._reach_w = [self.w(end) for end in self.reach_k]

    @classmethod
    def fit(
        cls,
        subrange: int,
        w: Sequence[float],
        t90_k: Sequence[float],
        u_mk: Sequence[float] | None = None,
        reference: ReferenceFunctions = ITS_90,
        aluminium_k: float = FIXED_POINTS["Al"].t90_k,
    ) -> "Interpolation":
        """Fit the points other than water, by least squares if there are more than coefficients."""
        definition, ratios = _known(subrange), within(np.array(w), _GRID[0], _GRID[-1], "W")
        forward, _ = reference.joined_at(definition.join_k)
        wr, slope = forward(within(np.array(t90_k), LOWEST_K, HIGHEST_K, "T90", " K"))
        u_wr = slope * (1.0 if u_mk is None else np.array(u_mk))
        w_al = forward(aluminium_k)[0]
        for _ in range(4 if subrange == 6 else 1):  # W(Al) follows from the coefficients
            values = estimator(definition.terms(ratios, w_al)[0], u_wr) @ (ratios - wr)
            coefficients = dict(zip(definition.coefficients, values, strict=True))
            fitted = cls(subrange, coefficients, reference, aluminium_k)
            w_al = fitted.w_al
        return fitted

    def t90_k(self, w: Numbers, *, approximate: bool = False) -> Numbers:
        low, high = self._reach_w
        return self.inverse(self.evaluate(within(w, low, high, "W"))[0])[2 if approximate else 0]

    def w(self, t90_k: Numbers) -> Numbers:
        return self._solve(self.forward(within(t90_k, *self.reach_k, "T90", " K"))[0])

    def evaluate(self, w: Numbers) -> tuple[Numbers, Numbers, list[Numbers]]:
        """Return Wr, dWr/dW and the deviation function's terms at a measured W, which is not checked."""
        terms, slopes = self.subrange.terms(w, self.w_al)
        return w - dot(self._values, terms), 1.0 - dot(self._values, slopes), terms

    def sensitivities(self, w: Numbers, points_w: Mapping[str, float] | None = None) -> dict[str, Numbers]:
        """Return the function f(W) of each fixed point: 1 there, 0 at the others (BIPM Guide, Appendix 1)."""
        if points_w is None:
            points_w = {name: self.w(FIXED_POINTS[name].t90_k) for name in self.subrange.points}
        matrix = estimator(self.evaluate(np.array(list(points_w.values())))[2], np.ones(len(points_w)))
        terms = self.evaluate(as_numbers(w))[2]
        functions = {name: dot(row, terms) for name, row in zip(points_w, matrix.T.tolist(), strict=True)}
        return {"H2O": 1.0 - sum(functions.values()), **functions}

    def _find_branch(self) -> None:
        """Tabulate the stretch around W = 1 on which Wr rises with W."""
        with np.errstate(all="ignore"):
            slope = self.evaluate(_GRID)[1] + np.zeros_like(_GRID)
        flat = np.flatnonzero(~(slope > _LEAST_SLOPE))
        if _WATER_INDEX in flat:
            raise BadInput(_FOLDED)
        start = flat[flat < _WATER_INDEX].max(initial=-1) + 1
        stop = flat[flat > _WATER_INDEX].min(initial=len(_GRID))
        w = _GRID[start:stop]
        if start > 0:
            w = np.r_[self._last_rising(w[0], _GRID[start - 1]), w]
        if stop < len(_GRID):
            w = np.r_[w, self._last_rising(w[-1], _GRID[stop])]
        self._branch = self.evaluate(w)[0], w

    def _last_rising(self, rising_w: float, flat_w: float) -> float:
        """Bisect for the fold, which a sound capsule can have 0.02 K below the hydrogen point."""
        for _ in range(20):
            middle = (rising_w + flat_w) / 2
            if self.evaluate(middle)[1] > _LEAST_SLOPE:
                rising_w = middle
            else:
                flat_w = middle
        return rising_w

    def _reach_k(self) -> tuple[float, float]:
        low = max(self.subrange.low_k - EXTRAPOLATION_K, LOWEST_K)
        high = min(self.subrange.high_k + EXTRAPOLATION_K, HIGHEST_K)
        first, last = self._branch[0][[0, -1]].tolist()
        if not first < self.forward(self.subrange.low_k)[0] < self.forward(self.subrange.high_k)[0] < last:
            raise BadInput(_FOLDED)
        if first > self.forward(low)[0]:
            low = self.inverse(first)[0]
        if last < self.forward(high)[0]:
            high = self.inverse(last)[0]
        return low, high

    def _solve(self, wr: Numbers) -> Numbers:
        """Return W for this Wr, by Newton's method kept on the branch.

        Repeating W ← Wr + ΔW(W) instead can diverge below 20 K.
        """
        w = as_numbers(np.interp(wr, *self._branch))
        least, most = self._branch[1][[0, -1]].tolist()
        for _ in range(30):
            found, slope, _terms = self.evaluate(w)
            step = (wr - found) / slope
            w = clip(w + step, least, most)
            if largest(step / w) < 1e-9:
                break
        return w


def estimator(terms: Sequence[Numbers], u: Numbers) -> Numbers:
    """Return the matrix that takes the points' values to the weighted least-squares coefficients.

    `terms` holds each term of the function at every point, and `u` the points' relative uncertainties.
    """
    design = np.column_stack(np.broadcast_arrays(*terms, u)[:-1]) / u[:, None]
    scale = np.linalg.norm(design, axis=0)
    if not scale.all() or np.linalg.matrix_rank(design / scale, tol=1e-9) < len(terms):
        raise BadInput(f"{len(terms)} coefficients need as many points, spread across the range; add more")
    return np.linalg.pinv(design / scale) / scale[:, None] / u


def _known(subrange: int) -> Subrange:
    if subrange not in SUBRANGES:
        raise BadInput(f"there is no sub-range {subrange}; give a number from 1 to 11")
    return SUBRANGES[subrange]
