"""A calibration in cells in a terminal: what it will do, and what it has found."""

from pathlib import Path
from typing import Any

from daq.monitors.findings import duration_text
from daq.runs.fixed_points.plan import FixedPointPlan
from daq.runs.fixed_points.purity import criteria_of, measured_criterion
from daq.runs.fixed_points.record import FixedPointRecord, Step
from daq.views.rounding import uncertainty_text


def plan_lines(plan: FixedPointPlan, record: FixedPointRecord, left_s: float) -> list[str]:
    settings = plan.settings
    cells = ", ".join(f"{serial} ({plan.cell(serial).substance})" for serial in plan.route)
    left = len(record.steps) - len(record.done)
    return [
        *["This is a rehearsal: no instrument is read, and the station file is left alone."]
        * record.simulated,
        f"Thermometers: {', '.join(plan.thermometers)}, in turn on {plan.channel}. Cells: {cells}.",
        *(f"The check SPRT of {cell} is {serial}." for cell, serial in plan.checks.items()),
        f"{left} of {len(record.steps)} steps are to do, which takes about {duration_text(left_s)} "
        "apart from preparing the cells.",
        f"A reading must be flat within {settings.flat_mk:g} mK, and R_tpw must repeat within "
        f"{settings.r_tpw_mk:g} mK. The plan's flat_mk and r_tpw_mk set these.",
    ]


def step_lines(record: FixedPointRecord, step: Step) -> list[str]:
    """Give a step's result. A water point also gives the W of each point that it completes."""
    lines = _lines(record, step, with_w=False)
    earlier = record.measured(step.thermometer)[:-1] if step.is_water else []
    for each, _ in reversed(earlier):
        if each.is_water:
            break
        criterion = measured_criterion(record, each)
        lines.append(f"  W({each.substance}) = {record.w(each):.8f}{f'; {criterion}' if criterion else ''}")
    return lines


def result_lines(record: FixedPointRecord, table: Path) -> list[str]:
    lines = [line for number in record.done for line in _lines(record, record.steps[number - 1], with_w=True)]
    lines += [
        f"{serial}: {criterion}" for serial, found in criteria_of(record).items() for criterion in found
    ]
    lines += [f"Not stated, and so not in U: {text}" for text in record.unstated()]
    lines.append(record.message or "The run was cut short.")
    if step := record.next_step():
        lines.append(f"The same command carries on from step {step.number}.")
    if record.rows():
        lines.append(f"The {'simulated ' * record.simulated}points are in {table}, for t90 calibrate --all.")
    return lines


def findings(record: FixedPointRecord) -> dict[str, Any]:
    """Return what `--json` prints: the record, with each W and the criteria of purity."""
    found = record.with_findings()
    for step, values in zip(record.steps, found["steps"], strict=True):
        values["w"] = record.w(step)
    purity = [
        {
            "thermometer": serial,
            "point": each.point,
            "w": each.w,
            "measured": int(each.is_measured),
            "met": int(each.is_met),
        }
        for serial, criteria in criteria_of(record).items()
        for each in criteria
    ]
    return found | {"purity": purity}


def _lines(record: FixedPointRecord, step: Step, with_w: bool) -> list[str]:
    heading, result = f"Step {step.number} of {len(record.steps)}, {step}", step.result
    if result is None:
        return [f"{heading}: skipped"]
    row = result.checked_row(step.cell)
    parts = [f"{result.r_ohm:.7f} Ω"]
    parts.append(
        "U is incomplete"
        if row["expanded_u_mk"] is None
        else f"U = {uncertainty_text(row['expanded_u_mk'])} mK"
    )
    if row["self_heating_mk"]:
        parts.append(f"less {row['self_heating_mk']:.2f} mK of self-heating")
    own = record.measured(step.thermometer)
    if step.is_water:
        first, first_result = next(each for each in own if each[0].is_water)
        if first is not step:
            parts.append(
                f"{step.apart_mk(result.r_ohm, first_result.r_ohm):+z.2f} mK from step {first.number}"
            )
    elif with_w:
        parts.append(f"W = {w:.8f}" if (w := record.w(step)) else "not used until a water point follows")
    if step.role == "last_check" and (before := record.of_visit(step.visit, "first_check")[0].result):
        parts.append(f"{step.apart_mk(result.r_ohm, before.r_ohm):+z.2f} mK from its first reading")
    if with_w and record.awaits_check(step):
        parts.append("not used until the check SPRT is read again")
    return [f"{heading}: {', '.join(parts)}", *(f"  {note}" for note in result.notes)]
