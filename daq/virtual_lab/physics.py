"""The true temperature of a bath or a cell, as a function of the time in seconds."""

import math
from collections.abc import Callable

from daq.monitors.settings import CellSettings
from daq.scale import FIXED_POINTS
from daq.virtual_lab.settings import SimulationSettings

Temperature = Callable[[float], float]

_FURNACE_K = 1.0  # how far the furnace is held from the fixed point
_WAIT_S = 300.0  # before the phase change
_APPROACH_S = 300.0
_RESPONSE_S = 20.0  # of the thermometer in its well
_REST_S = 3600.0  # after the phase change
_SUPERCOOL_K = {"Sn": 4.0, "Ga": 4.0, "Hg": 2.0, "Al": 1.0}
_USUAL_SUPERCOOL_K = 0.3
_REVERSAL_K = 20.0  # the change of temperature that takes a sensor from one side of its loop to the other


class Hysteresis:
    """A sensor that reads low after warming and high after cooling, by `width_mk` from one to the other."""

    def __init__(self, width_mk: float) -> None:
        self._width_k = 1e-3 * width_mk
        self._side = 0.0  # from −½ after warming to +½ after cooling
        self._last_c: float | None = None

    def error_k(self, t90_c: float) -> float:
        if self._last_c is not None:
            self._side = min(max(self._side - (t90_c - self._last_c) / _REVERSAL_K, -0.5), 0.5)
        self._last_c = t90_c
        return self._side * self._width_k


def bath(setpoint_c: float, settings: SimulationSettings, phase_s: float = 0.0) -> Temperature:
    """Simulate a bath that settles on its set point, about which its controller cycles."""

    def t90_c(time_s: float) -> float:
        settling_k = settings.start_offset_k * math.exp(-time_s / settings.settling_s)
        cycle_k = 1e-3 * settings.cycle_mk * math.sin(math.tau * (time_s + phase_s) / settings.cycle_s)
        return setpoint_c + settling_k + cycle_k + settings.drift_mk_per_h * time_s / 3.6e6

    return t90_c


def cell(named: CellSettings, settings: SimulationSettings) -> Temperature:
    """Simulate a water cell with a thermometer just put in, or a cell that freezes and melts for ever."""
    point = FIXED_POINTS[named.substance]
    pure_c = named.expected_t90_c
    if point.name == "H2O":
        return lambda time_s: pure_c + 0.5 * math.exp(-time_s / _RESPONSE_S)
    depression_k = _depression_k(named, settings)
    supercool_k = _SUPERCOOL_K.get(point.name, _USUAL_SUPERCOOL_K)
    supercool_k = supercool_k if settings.supercool_k is None else settings.supercool_k
    half_s = _WAIT_S + _APPROACH_S + settings.plateau_s + _REST_S
    freezes_first = _freezes(named)

    def t90_c(time_s: float) -> float:
        turn, time_s = divmod(time_s, half_s)
        time_s -= _WAIT_S + _APPROACH_S
        if (turn % 2 == 0) == freezes_first:
            return pure_c + _freeze_k(time_s, settings.plateau_s, depression_k, supercool_k)
        return pure_c + _melt_k(time_s, settings.plateau_s, depression_k)

    return t90_c


def plateau(named: CellSettings, settings: SimulationSettings, plateau_s: float) -> Temperature:
    """Simulate a cell whose plateau begins at the cell's stated temperature, and lasts for `plateau_s`."""
    if named.substance == "H2O":
        return lambda time_s: named.expected_t90_c
    depression_k = _depression_k(named, settings)
    sign = 1 if _freezes(named) else -1
    start_c = named.expected_t90_c + sign * depression_k
    return lambda time_s: start_c + sign * _liquidus_k(1 - time_s / plateau_s, depression_k)


def _freezes(named: CellSettings) -> bool:
    usual = "freeze" if FIXED_POINTS[named.substance].kind == "freezing" else "melt"
    return (named.realisation or usual) == "freeze"


def _depression_k(named: CellSettings, settings: SimulationSettings) -> float:
    return 1e-6 * (FIXED_POINTS[named.substance].kf_uk_per_ppm or 0.0) * settings.impurity_ppm


def _liquidus_k(liquid: float, depression_k: float) -> float:
    """Return the liquidus for an impurity that the solid rejects (CCT/08-19-rev2, 2.16, with k = 0)."""
    return -min(depression_k / max(liquid, 1e-9), _FURNACE_K)


def _towards(start_k: float, end_k: float, time_s: float) -> float:
    """Return the temperature of a cell that follows its furnace, once the last of one phase is gone."""
    return end_k + (start_k - end_k) * math.exp(-time_s / _APPROACH_S)


def _freeze_k(time_s: float, plateau_s: float, depression_k: float, supercool_k: float) -> float:
    if time_s < 0:
        return -supercool_k + (_FURNACE_K + supercool_k) * min(-time_s / _APPROACH_S, 1)
    liquid = max(1 - time_s / plateau_s, 0.02)
    offset_k = _liquidus_k(liquid, depression_k) - supercool_k * math.exp(-time_s / _RESPONSE_S)
    return _towards(offset_k, -_FURNACE_K, max(time_s - 0.98 * plateau_s, 0))


def _melt_k(time_s: float, plateau_s: float, depression_k: float) -> float:
    offset_k = _liquidus_k(0.02 + 0.98 * min(max(time_s / plateau_s, 0), 1), depression_k)
    if time_s < 0:
        return offset_k + (_FURNACE_K + offset_k) * max(time_s / _APPROACH_S, -1)
    return _towards(offset_k, _FURNACE_K, max(time_s - plateau_s, 0))
