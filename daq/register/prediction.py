"""What a standard's history supplies to a budget: a resistor's value today, and a thermometer's drift."""

import math
from typing import NamedTuple

from daq.register.standing import Standing
from daq.register.tables import Predictable, ResistorTable
from daq.thermometry import Thermometer
from daq.thermometry.settings import midnight_s
from daq.uncertainty.drift import FEWEST_VALUES, SHORTEST_DAYS, Drift, student_95


class Prediction(NamedTuple):
    """A resistor's value on one day, at the temperature of its calibration."""

    r_ohm: float
    u_ppm: float
    dof: float
    complete: bool  # whether the calibration's own uncertainty is stated

    @property
    def coverage_factor(self) -> float:
        """The factor is at least 2, or a prediction could look more certain than its calibration."""
        return max(student_95(self.dof), 2.0)


def prediction_of(standing: Standing) -> Prediction | None:
    """Predict a resistor. The calibrating laboratory's error is taken as the same in every calibration."""
    table, drift, time = standing.calibration.table, standing.drift(), midnight_s(standing.day)
    if not (isinstance(table, ResistorTable) and drift):
        return None
    u_history_ppm = drift.u_prediction(time)
    u_ppm = math.hypot(u_history_ppm, (table.expanded_u_ppm or 0.0) / table.coverage_factor)
    dof = drift.dof * (u_ppm / max(u_history_ppm, 1e-12)) ** 4  # GUM G.2b
    r_ohm = table.r_ohm * (1 + 1e-6 * drift.value(time))
    return Prediction(r_ohm, u_ppm, max(dof, drift.dof), table.expanded_u_ppm is not None)


def asked_drift(standing: Standing) -> Drift | None:
    """Return the drift, if the user wants it in the budget and the history is long enough."""
    table = standing.entry.table
    return standing.drift() if isinstance(table, Predictable) and table.predict else None


def why_no_prediction(standing: Standing) -> str | None:
    table = standing.entry.table
    if not (isinstance(table, Predictable) and table.predict) or standing.drift():
        return None
    values = "calibrations" if isinstance(table, ResistorTable) else "water points since its calibration"
    return (
        f"predict needs {FEWEST_VALUES} {values}, over {SHORTEST_DAYS} days or more; "
        "until then the budget has only the drift that is typed"
    )


def drift_keys(drift: Drift, coverage_factor: float) -> dict[str, float]:
    """Return what a thermometer file would state of this drift, for its coverage factor.

    No reading is corrected for the rate, so all of it counts as an uncertainty. R_tpw strays from the line
    both when it is measured and when it is used. The keys hold no degrees of freedom, so t / 2 stands in.
    """
    few = max(drift.coverage_factor / 2, 1.0)
    per_year_mk = math.hypot(drift.per_year, few * drift.u_per_year)
    return {
        "drift_mk": round(coverage_factor * few * math.sqrt(2) * drift.scatter, 6),
        "drift_mk_per_year": round(coverage_factor * per_year_mk, 6),
    }


def thermometer_in_use(standing: Standing) -> Thermometer:
    """Return the thermometer of that day, with the drift of its history if that is asked for."""
    thermometer = standing.calibration.thermometer
    assert thermometer
    if not (drift := asked_drift(standing)):
        return thermometer
    stated = thermometer.certificate.uncertainty
    uncertainty = stated.model_copy(update=drift_keys(drift, stated.coverage_factor))
    return Thermometer(thermometer.certificate.model_copy(update={"uncertainty": uncertainty}))
