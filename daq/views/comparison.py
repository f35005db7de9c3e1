"""A comparison run in a terminal: what it will do, where it has got to, and what it has found."""

from pathlib import Path
from typing import Any

from daq.monitors.findings import duration_text
from daq.runs.comparison.plan import Plan
from daq.runs.comparison.record import ComparisonRecord, PointRecord, SensorResult
from daq.views.rounding import difference_text, result_text, temperature_text
from daq.virtual_lab.settings import VirtualBathSettings
from drivers.baths.controller import WATCHDOG_S, Description

_UNITS = {"C": "°C", "F": "°F", "K": "K"}


def plan_lines(plan: Plan, done: int, left_s: float) -> list[str]:
    settings, limits = plan.settings, plan.stability
    named = [f"{sensor.name} ({sensor.thermometer.serial})" for sensor in plan.sensors]
    named += [
        f"{name} ({display.serial}, {'which you read' if display.readings else 'a logger, for t90 match'})"
        for name, display in settings.displays.items()
    ]
    sensors = ", ".join(named)
    return [
        f"Reference: {plan.reference.name} ({plan.reference.thermometer.serial}). Sensors: {sensors}.",
        f"Set points: {', '.join(f'{t_c:g}' for t_c in settings.setpoints_c)} °C. "
        + (f"Those after point {done} take" if done else "They take")
        + f" about {duration_text(left_s)}.",
        f"Stable means a drift under {limits.drift_mk:g} mK and a scatter under {limits.scatter_mk:g} mK "
        f"in {duration_text(limits.window_s)}, within {settings.near_k:g} K of the set point.",
        *(
            [
                "Someone must type the displays' readings at this terminal. "
                f"Each point waits {duration_text(settings.timeout_s)} for that."
            ]
            * bool(plan.read_displays)
        ),
    ]


def safety_lines(plan: Plan, found: Description | None) -> list[str]:
    """Say what protects the bath, and what does not."""
    settings, bath, patience = plan.settings, plan.settings.bath, duration_text(plan.patience_s)
    causes = f"the reference leaves {bath.min_c:g} to {bath.max_c:g} °C, or is lost for {patience}"
    if found is None:
        return [
            f"The bath is set by hand. The run ends if {causes}.",
            "t90 cannot park this bath, see its alarms, or tell whether the reference follows it. "
            "It holds its last set point until someone changes that.",
        ]
    state = found.state
    names = ("low limit", "high limit", "cutout")
    told = [f"{name} {t_c:g} °C" for name, t_c in zip(names, found.limits_c, strict=True) if t_c is not None]
    unit = _UNITS[state.unit] + ("" if found.tells_unit else " (as the plan says; the bath cannot be asked)")
    now = "with an alarm" if state.alarm else f"at {state.temperature_c:.2f} °C"
    control = ("running, " if state.running else "stopped, ") * found.tells_standby
    return [
        f"Bath: {found.identity}, {control}"
        f"{now} and set to {state.setpoint_c:.2f} °C. It is driven in {unit}.",
        f"Its own limits: {', '.join(told)}." if told else "It does not tell its own limits.",
        *(["It does not tell its alarms, so the run cannot act on them."] * (not found.tells_alarms)),
        *(
            ["It does not tell whether it is in standby, so start it at its panel."]
            * (not found.tells_standby)
        ),
        f"It is parked at {bath.park_c:g} °C at the end, and at once if {causes}, "
        f"or stays over {settings.follow_k:g} K from the bath's display for that long.",
        f"Its watchdog is armed during a run, and acts {WATCHDOG_S} s after this computer falls silent."
        if found.has_watchdog
        else "t90 can arm no watchdog on it: if this computer dies, the bath holds its last set point. "
        "Set the bath's own cutout to suit the fluid.",
        "No bath driver has met real hardware yet, so stay for the first run.",
    ]


def bath_json(found: Description | None) -> dict[str, Any] | None:
    if found is None:
        return None
    state = found.state._asdict() | {"running": int(found.state.running)}
    limits = {f"{name}_c": t_c for name, t_c in found.limits_c._asdict().items()}
    return {"identity": found.identity, **state, **limits, "watchdog": int(found.has_watchdog)}


def rehearsal_line(bath: VirtualBathSettings) -> str:
    return (
        f"This is a rehearsal: no instrument and no bath is touched. The virtual bath moves at "
        f"{bath.slew_k_per_min:.3g} K/min, overshoots by {bath.overshoot_k:g} K, "
        f"and has a gradient of ±{bath.gradient_mk:g} mK."
    )


def point_lines(point: PointRecord, count: int) -> list[str]:
    outcome = "never stable, so not measured" if point.status == "unstable" else "measured"
    way = f", {point.approach}" if point.approach else ""
    width = max(map(len, point.sensors), default=0)
    return [
        f"Point {point.number} of {count}, {point.setpoint_c:g} °C{way}: {outcome}",
        *(f"  {name:<{width}}  {_result_text(result)}" for name, result in point.sensors.items()),
        *(f"  {note}" for note in point.notes),
    ]


def _result_text(result: SensorResult) -> str:
    if result.t90_c is None:
        return f"FAILED: {result.problem}"
    if result.indicated_c is not None:
        return indication_text(result.indicated_c, result.t90_c, result.expanded_u_mk)
    incomplete = " (U is incomplete)" if result.expanded_u_mk is None else ""
    return (
        f"{result.r_ohm:.6f} Ω at {result_text(result.t90_c, result.expanded_u_mk)}{incomplete}; "
        f"it reads {result.difference_mk:+z.1f} mK from the reference"
    )


def indication_text(indicated_c: float, t90_c: float, expanded_u_mk: float | None) -> str:
    error_mk = difference_text(1e3 * (indicated_c - t90_c), expanded_u_mk)
    return (
        f"shows {temperature_text(indicated_c, expanded_u_mk)} °C at {result_text(t90_c, expanded_u_mk)}"
        f"{' (U is incomplete)' * (expanded_u_mk is None)}; it reads {error_mk} mK from the reference"
    )


def result_lines(record: ComparisonRecord, table: Path) -> list[str]:
    lines = [line for point in record.points for line in point_lines(point, len(record.setpoints_c))]
    lines += [
        f"Hysteresis of {each.channel} at {each.setpoint_c:g} °C: "
        f"{each.width_mk:+z.1f} mK (falling less rising)"
        for each in record.hysteresis()
    ]
    lines += [f"Not stated, and so not in U: {text}" for text in record.unstated()]
    lines += [
        f"The reference was not seen to move after point {point.number}; check that it still responds."
        for point in record.points
        if point.unproven
    ]
    lines.append(record.message or "The run was cut short, and the bath is not known to be parked.")
    if len(record.points) < len(record.setpoints_c):
        lines.append(f"The same command carries on from point {len(record.points) + 1}.")
    if loggers := [each.serial for each in record.displays.values() if not each.readings]:
        lines.append(f"t90 match gives the points of {', '.join(loggers)}, from each logger's export.")
    if record.rows():
        lines.append(f"The {'simulated ' * record.simulated}points are in {table}, for t90 calibrate --all.")
    return lines
