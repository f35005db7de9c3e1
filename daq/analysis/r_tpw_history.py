"""A thermometer's values of R_tpw, and how far it has moved."""

from daq.monitors.findings import Json
from daq.reading import time_text
from daq.thermometry import Thermometer


def shift_mk(thermometer: Thermometer, r_ohm: float, from_ohm: float) -> float:
    """Return a change of R_tpw as the temperature that it is worth at the water point."""
    return round(thermometer.shift_mk(r_ohm) - thermometer.shift_mk(from_ohm), 5) + 0.0


def history(thermometers: list[Thermometer]) -> list[Json]:
    """List the values of R_tpw in several records of one thermometer, the newest last. U is for k = 2."""
    newest = thermometers[-1]
    certificate = newest.certificate
    u_ohm, water = certificate.r_tpw_expanded_u_ohm, certificate.fixed_points.get("H2O")
    u_mk = shift_mk(newest, u_ohm, 0) if u_ohm else water.expanded_u_mk if water else None
    first = _entry(newest, "certificate", newest.history[0].time, newest.r_tpw_ohm, u_mk, newest)
    measured = {
        point.time: _entry(newest, "file", point.time.timestamp(), point.r_ohm, point.expanded_u_mk, each)
        for each in thermometers
        for point in each.water_points
    }
    return [first, *(measured[time] for time in sorted(measured))]


def _entry(
    newest: Thermometer, source: str, time: float | None, r_ohm: float, u_mk: float | None, owner: Thermometer
) -> Json:
    coverage_factor = owner.certificate.uncertainty.coverage_factor
    return {
        "source": source,
        "time": None if time is None else time_text(time),
        "r_ohm": r_ohm,
        "shift_mk": shift_mk(newest, r_ohm, newest.r_tpw_ohm),
        "expanded_u_mk": None if u_mk is None else round(2 * u_mk / coverage_factor, 5),
    }
