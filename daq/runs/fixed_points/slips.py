"""Holding a settled reading against the rest of the run, to catch the slips of real work. No I/O."""

from collections.abc import Iterator

from daq.runs.fixed_points.plan import FixedPointPlan
from daq.runs.fixed_points.record import FixedPointRecord, Step
from daq.runs.fixed_points.settling import Band, Level
from daq.scale import FIXED_POINTS, reference_slope_per_k, reference_wr
from daq.thermometry.purity import LEAST_W_GA
from daq.thermometry.thermometer import mk_per_relative

_WR_GA = float(reference_wr(FIXED_POINTS["Ga"].t90_k))
# A thermometer's deviation here is (W − Wr)/(Wr − 1), which is nearly the same at all its points.
# The least of an SPRT is that of the purity criterion W(Ga) ≥ 1.11807 (ITS-90, equation 8a).
_OF_AN_SPRT = ((LEAST_W_GA - _WR_GA) / (_WR_GA - 1), 1e-4)
_SPREAD, _SPREAD_SHARE = 1e-4, 0.15  # of the deviation among one thermometer's points
_ROUGH, _KNOWN = 0.03, 0.01  # the width of a band: by a placeholder's R_tpw, and by a measured one


class Judge:
    """The judge of one step."""

    def __init__(self, plan: FixedPointPlan, record: FixedPointRecord, step: Step) -> None:
        self._plan, self._record, self._step = plan, record, step
        self._cell, self._own = plan.cell(step.cell), record.measured(step.thermometer)
        self._waters = [(each, result.r_ohm) for each, result in self._own if each.is_water]
        self._placeholder = plan.setup(step.thermometer, step.cell).thermometer

    def band(self) -> Band:
        w = self._placeholder_w(self._step)
        if self._waters and not self._step.is_water:
            return Band(self._waters[-1][1], w, _KNOWN)
        return Band(self._waters[-1][1] if self._waters else self._placeholder.r_tpw_ohm, w, _ROUGH)

    def doubt(self, level: Level) -> str | None:
        """Say why this may not be the step's thermometer on its cell's plateau, if there is a reason."""
        point = FIXED_POINTS[self._step.substance]
        excess_mk = 1e3 * (self._cell.expected_t90_c - point.t90_c)
        r_ohm, noise_mk = level.r_ohm * (1 - excess_mk / mk_per_relative(point.t90_k)), 4 * level.u_mk
        found = [*self._of_others(r_ohm, noise_mk)]
        if self._step.is_water:
            found += [*self._of_r_tpw(r_ohm, noise_mk), *self._of_first_points(r_ohm, noise_mk)]
        elif self._waters:
            found += self._of_w(self._step, r_ohm / self._waters[-1][1], self._ratios(), noise_mk)
        return found[0] if found else None

    def _of_others(self, r_ohm: float, noise_mk: float) -> Iterator[str]:
        step = self._step
        for other, result in self._record.measured():
            is_comparable = other.substance == step.substance and other.thermometer != step.thermometer
            if (
                is_comparable
                and abs(step.apart_mk(r_ohm, result.r_ohm)) <= self._plan.settings.r_tpw_mk + noise_mk
            ):
                yield f"it reads as {other.thermometer} did at step {other.number}, so it may be that one"

    def _of_r_tpw(self, r_ohm: float, noise_mk: float) -> Iterator[str]:
        for earlier, earlier_ohm in reversed(self._waters):
            shift_mk = self._step.apart_mk(r_ohm, earlier_ohm)
            if abs(shift_mk) > self._plan.settings.r_tpw_mk + noise_mk:
                yield (
                    f"its R_tpw is {shift_mk:+.2f} mK from that of step {earlier.number}, so it is another "
                    "thermometer, or it has moved, or the cell has lost its mantle"
                )

    def _of_first_points(self, r_tpw_ohm: float, noise_mk: float) -> Iterator[str]:
        """Judge the points that came before the thermometer's first water point."""
        if not self._waters:
            ratios = [(each, result.r_ohm / r_tpw_ohm) for each, result in self._own]
            for index, (each, w) in enumerate(ratios):
                yield from self._of_w(each, w, ratios[:index], noise_mk)

    def _ratios(self) -> list[tuple[Step, float]]:
        r_tpw_ohm = self._waters[-1][1]
        return [
            (each, self._record.w(each) or result.r_ohm / r_tpw_ohm)
            for each, result in self._own
            if not each.is_water
        ]

    def _of_w(
        self, step: Step, w: float, earlier: list[tuple[Step, float]], noise_mk: float
    ) -> Iterator[str]:
        """Judge a W by the thermometer's other points or, where it has none, by what an SPRT can give."""
        deviation = _deviation(step, w)
        slack = (self._plan.settings.r_tpw_mk + noise_mk) * _deviation_per_mk(step)
        if earlier:
            other, other_w = max(earlier, key=lambda each: abs(each[1] - 1))
            slack += self._plan.settings.r_tpw_mk * _deviation_per_mk(other)
            ranges, basis = [_around(_deviation(other, other_w))], f"step {other.number} leads one to expect"
        else:
            ranges = [_OF_AN_SPRT, _around(_deviation(step, self._placeholder_w(step)))]
            basis = "an SPRT that meets the purity criteria can give"
        beyond = min((deviation - min(max(deviation, low), high) for low, high in ranges), key=abs)
        if abs(beyond) > slack:
            beyond_mk = beyond / _deviation_per_mk(step) * (1 if w > 1 else -1)
            yield (
                f"its W in {step.cell} is {beyond_mk:+.0f} mK from what {basis}, so a plateau may have "
                "ended, or it is another thermometer"
            )

    def _placeholder_w(self, step: Step) -> float:
        thermometer = self._placeholder
        return float(thermometer.r_ohm(FIXED_POINTS[step.substance].t90_c) / thermometer.r_tpw_at(None).r_ohm)


def _deviation(step: Step, w: float) -> float:
    wr = float(reference_wr(FIXED_POINTS[step.substance].t90_k))
    return (w - wr) / (wr - 1)


def _deviation_per_mk(step: Step) -> float:
    t90_k = FIXED_POINTS[step.substance].t90_k
    return float(1e-3 * reference_slope_per_k(t90_k) / abs(reference_wr(t90_k) - 1))


def _around(deviation: float) -> tuple[float, float]:
    spread = _SPREAD + _SPREAD_SHARE * abs(deviation)
    return deviation - spread, deviation + spread
