"""What a simulated instrument finds on its input: a thermometer in a bath or cell, or a recorded file."""

import random
import time
from collections.abc import Callable
from itertools import chain
from pathlib import Path

from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.samples import read_samples
from daq.files.tables import TableOptions
from daq.monitors import MonitorSettings
from daq.thermometry import Thermometer
from daq.virtual_lab import physics
from daq.virtual_lab.settings import SimulationSettings

Sensor = Callable[[float], float | None]  # the current in mA to ohms; None when there is no more

_USUAL_BATH_C = 25.0


def sensor_for(
    simulation: SimulationSettings,
    thermometer: Thermometer,
    monitor_settings: MonitorSettings,
    base: Path,
    seed: int | str,
    clock: Callable[[], float] = time.monotonic,
) -> Sensor:
    """Make a channel's sensor, whose time starts at its first measurement. Paths are from `base`."""
    if simulation.replay:
        return _replay(base / simulation.replay, simulation.column)
    true = true_thermometer(simulation, thermometer, base)
    started_s = 0.0
    temperature: physics.Temperature | None = None

    def t90_c() -> float:
        nonlocal started_s, temperature
        now_s = clock() * simulation.speed
        if temperature is None:
            started_s, temperature = now_s, _temperature(simulation, true, monitor_settings, now_s)
        return temperature(now_s - started_s)

    return immersed(true, t90_c, simulation, seed)


def true_thermometer(simulation: SimulationSettings, believed: Thermometer, base: Path) -> Thermometer:
    return load_thermometer(base / simulation.thermometer) if simulation.thermometer else believed


def immersed(
    true: Thermometer, t90_c: Callable[[], float], simulation: SimulationSettings, seed: int | str
) -> Callable[[float], float]:
    """Return a thermometer at this temperature, with its noise, self-heating and hysteresis."""
    noise, hysteresis = random.Random(seed), physics.Hysteresis(simulation.hysteresis_mk)
    calibration_ma, curve = true.current_ma, true.curves[0]
    coefficient = getattr(simulation, curve.key("self_heating_mk_per_ma2"))

    def measure(current_ma: float) -> float:
        nonlocal calibration_ma
        calibration_ma = current_ma if calibration_ma is None else calibration_ma
        now_c = t90_c()
        # A calibration already holds the self-heating of the current that it was made at.
        heating_mk = coefficient * (current_ma**2 - calibration_ma**2)
        if heating_mk:
            heating_mk *= float(curve.heating_factor(_r_ohm(true, now_c)))
        return _r_ohm(
            true, now_c + hysteresis.error_k(now_c) + 1e-3 * noise.gauss(heating_mk, simulation.noise_mk)
        )

    return measure


def _temperature(
    simulation: SimulationSettings, true: Thermometer, monitors: MonitorSettings, phase_s: float
) -> physics.Temperature:
    if monitors.cell:
        return physics.cell(monitors.cell, simulation)
    low_c, high_c = true.limits_c
    usual_c = _USUAL_BATH_C if low_c < _USUAL_BATH_C < high_c else round((low_c + high_c) / 2)
    # The cycle follows the clock, so that channels with the same settings are in the same bath.
    return physics.bath(
        usual_c if simulation.setpoint_c is None else simulation.setpoint_c, simulation, phase_s
    )


def _r_ohm(thermometer: Thermometer, t90_c: float) -> float:
    """Return a thermometer's resistance, which goes on in a straight line beyond its calibration."""
    low_c, high_c = thermometer.reach_c
    inside_c = min(max(t90_c, low_c), high_c)
    r_ohm = float(thermometer.r_ohm(inside_c))
    if inside_c == t90_c:
        return r_ohm
    return max(r_ohm + float(thermometer.slope_ohm_per_k(inside_c)) * (t90_c - inside_c), r_ohm / 100)


def _replay(path: Path, column: int | str | None) -> Sensor:
    options = TableOptions(column=None if column is None else str(column), quantity="ohm")
    ohms = (
        sample.r_ohm for sample in read_samples(path, options, progress=False) if sample.r_ohm is not None
    )
    first = next(ohms, None)  # read now, so that a bad file is refused before anything starts
    if first is None:
        raise BadInput(f"{path}: there is no resistance to replay; name the column that has them")
    rows = chain([first], ohms)
    return lambda _: next(rows, None)
