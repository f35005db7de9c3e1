"""A reading's budget by source, as a calibration point takes it over."""

import math

from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.thermometry.measurement_model import Result
from daq.thermometry.settings import ConversionSettings
from daq.uncertainty import unstated
from daq.uncertainty.components import COMPONENTS, Component
from daq.uncertainty.contributions import Budget, Contribution, combination
from daq.uncertainty.sources import Source
from daq.uncertainty.unstated import Unstated, any_major

_OF_MEASURING = [name for name, component in COMPONENTS.items() if component.of == "measuring"]
_OF_READING = [name for name, component in COMPONENTS.items() if component.of == "reading"]
_TERM = Component("measuring")


def of_resistance(settings: ConversionSettings, result: Result) -> Budget:
    """Give the budget of the ohms, less their noise. The thermometer's calibration has no part in it."""
    heating = result.heating
    names = [name for name in (*_OF_MEASURING, *settings.terms) if name in result.components]
    if heating.missing is unstated.UNKNOWN_CURRENT:  # the ohms then hold for the measuring current
        names = [name for name in names if name != "self_heating"]
    lacking = _lacking_of_measuring(settings, result)
    if heating.correction_mk is None and heating.correction_ohm is None:
        lacking = [missing for missing in lacking if missing.component != "self_heating"]
    return Budget(combination((1, [_contribution(result, name) for name in names])), tuple(lacking))


def measuring_mk(settings: ConversionSettings, result: Result) -> tuple[float, bool]:
    """Give what a reading owes to its channel, less the noise; and whether that is complete."""
    u_mk = math.hypot(*(result.components.get(name, 0.0) for name in (*_OF_MEASURING, *settings.terms)))
    return u_mk, not any_major(_lacking_of_measuring(settings, result))


def of_temperature(result: Result) -> Budget:
    """Give the budget of the temperature, less its noise."""
    budget, earlier, left_out = result.budget, [], list(_OF_READING)
    if (
        "correlation" not in result.components
        and (found := budget.points.contributions(result.at)) is not None
    ):
        found += budget.water.contributions(result.at)
        earlier = [each.with_source(each.source.of_calibration()) for each in found]
        left_out += [budget.points.name, "water_point"]
    rest = [
        _contribution(result, name)
        for name, u_mk in result.components.items()
        if name not in left_out and u_mk > 0
    ]
    lacking = [each for each in (*budget.always_lacking, *result.lacking) if each is not unstated.NOISE]
    return Budget(combination((1, [*earlier, *rest])), tuple(lacking))


def _lacking_of_measuring(settings: ConversionSettings, result: Result) -> list[Unstated]:
    lacking = (*result.budget.of_channel_lacking, *result.lacking)
    return [missing for missing in lacking if missing.component in (*_OF_MEASURING, *settings.terms)]


def _contribution(result: Result, name: str) -> Contribution:
    budget, component = result.budget, COMPONENTS.get(name, _TERM)
    source = Source("component", name)
    if component.source != "component" and budget.resistor:
        source = budget.resistor.source._replace(kind=component.source)
    below_water = name == "r_tpw_shift" and result.t90_k < ZERO_CELSIUS_K
    # More ohms make a thermistor read colder, so a resistor that it shares with platinum does not cancel.
    falls = result.at.k_per_w < 0 and budget.quantities.get(name, "temperature") != "temperature"
    return Contribution(
        source=source,
        u_mk=result.components[name] * (-1 if below_water or falls else 1),
        distribution=budget.distributions[name] or "normal",
        dof=budget.dofs.get(name),
        correlation=component.correlation,
    )
