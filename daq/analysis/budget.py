"""The budget of a logged reading, computed again from the record of its calibration."""

import math
from typing import NamedTuple

from daq.analysis.survey import Survey
from daq.errors import BadInput
from daq.monitors.findings import Json
from daq.reading import Reading
from daq.thermometry import Converter, Sample
from daq.thermometry.statement import BudgetLine, Statement
from daq.uncertainty.contributions import Budget, Contribution
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import describe

_CURVE_STEPS = 121


class LoggedBudget(NamedTuple):
    converter: Converter
    sample: Sample
    statement: Statement
    logged: list[BudgetLine]  # what only the instrument knew: the noise, its resolution, a zero-power cycle

    @property
    def lines(self) -> list[BudgetLine]:
        known = self.statement.components
        if (
            self.sample.self_heating is not None
        ):  # the cycle's uncertainty is not 0, but among the logged lines
            known = [line for line in known if line.u_mk or line.name != "self_heating"]
        return [*known, *self.logged]

    @property
    def u_mk(self) -> float:
        return math.hypot(self.statement.u_mk, *(line.u_mk for line in self.logged))

    def itemised(self, ohms: bool) -> Budget:
        """Give it by source, less the noise: of the temperature, or with `ohms` of the resistance."""
        known = self.converter.itemised_at(self.statement.t90_c, self.sample, ohms=ohms)
        logged = [
            Contribution(source=Source("component", line.name), u_mk=line.u_mk, correlation="unknown")
            for line in self.logged
            if line.name != "noise"
        ]
        return known._replace(contributions=(*known.contributions, *logged))

    def curves(self) -> dict[str, list[float]]:
        curves = self.converter.budget_curves(_CURVE_STEPS, self.sample)
        del curves["expanded_u_mk"]
        logged = {line.name: line.u_mk for line in self.logged}
        combined = [math.hypot(u_mk, *logged.values()) for u_mk in curves.pop("u_mk")]
        curves |= {name: [u_mk] * len(combined) for name, u_mk in logged.items()} | {"u_mk": combined}
        return {name: [round(value, 6) for value in values] for name, values in curves.items()}


def budget_at(survey: Survey, time: float, t90_c: float) -> LoggedBudget | None:
    reading = survey.epoch_at(time)
    converter = survey.converter(reading)
    if converter is None or reading.t90_c is None:
        return None
    range_ohm = survey.log.section("instrument").get("range_ohm")
    sample = Sample(
        reading.time,
        current_ma=reading.current_ma,
        range_ohm=float(range_ohm) if isinstance(range_ohm, int | float) else None,
    )
    known_current = converter.thermometer.r_tpw_at(time).current_ma is not None
    if reading.self_heating_ohm is not None and converter.settings.self_heating_mk_per_ma2 is None:
        sample = sample._replace(self_heating=reading.self_heating_ohm, u_self_heating=0.0)
    elif "zero_power" in converter.settings.extra_fields and not (reading.u_complete or known_current):
        sample = sample._replace(self_heating=0.0, u_self_heating=0.0)  # measured, but not corrected
    try:
        logged = _logged(reading, converter.budget_at(reading.t90_c, sample), sample)
        return LoggedBudget(converter, sample, converter.budget_at(t90_c, sample), logged)
    except BadInput:
        return None


def _logged(reading: Reading, known: Statement, sample: Sample) -> list[BudgetLine]:
    lines = []
    if reading.u_noise_mk and all(line.name != "noise" for line in known.components):
        lines.append(BudgetLine("noise", reading.u_noise_mk, "mK", "normal", 1.0, reading.u_noise_mk))
    rest = (reading.u_mk or 0.0) ** 2 - known.u_mk**2 - sum(line.u_mk**2 for line in lines)
    if rest > 1e-5 * known.u_mk + 1e-9:  # more than the rounding of the log
        name = "resolution" if sample.self_heating is None else "resolution_and_zero_power"
        lines.append(BudgetLine(name, math.sqrt(rest), "mK", "", 1.0, math.sqrt(rest)))
    return lines


def budget_record(budget: LoggedBudget, reading: Reading) -> Json:
    coverage_factor = reading.coverage_factor or budget.statement.coverage_factor
    has_noise = any(line.name == "noise" for line in budget.lines)
    return {
        "t90_c": budget.statement.t90_c,
        "components": [line._asdict() for line in budget.lines],
        "sources": [line._asdict() for line in budget.statement.sources],
        "u_mk": round(budget.u_mk, 6),
        "coverage_factor": coverage_factor,
        "expanded_u_mk": round(coverage_factor * budget.u_mk, 6),
        "u_complete": reading.u_complete,
        "unstated": describe(
            missing for missing in budget.statement.lacking if not (has_noise and missing.name == "noise")
        ),
        "curves": budget.curves(),
    }
