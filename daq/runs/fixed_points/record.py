"""The record of a calibration in cells: its steps, and what has come of each. No I/O."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from pydantic import BaseModel, Field

from daq.monitors.settings import Realisation
from daq.runs.fixed_points.plan import WATER, FixedPointPlan
from daq.runs.record import RunRecord, bench_name
from daq.scale import FIXED_POINTS
from daq.station.setup import ChannelSetup
from daq.thermometry.thermometer import mk_per_relative
from daq.uncertainty.contributions import Contribution
from daq.uncertainty.sources import Source

# A check SPRT is read first and last on a plateau, and then in the next water cell for its W.
Role = Literal["calibration", "first_check", "last_check", "check_water"]


class StepResult(BaseModel):
    start: str  # of the measuring
    end: str
    realisation: Realisation | None
    row: dict[str, Any]  # of the table of points, without the check SPRT's share
    check_mk: float | None = None  # the check SPRT's last reading less its first, once both are there
    notes: list[str] = []

    @property
    def r_ohm(self) -> float:
        """Return the resistance at the fixed point's defined temperature."""
        return float(self.row["r_ohm"])

    def checked_row(self, cell: str) -> dict[str, Any]:
        """Return the row with the plateau's change in its budget, as a rectangular limit (GUM 4.3.7)."""
        if not self.check_mk:
            return self.row
        row, u_mk = self.row, abs(self.check_mk) / math.sqrt(3)
        change = Contribution(
            source=Source("component", f"check SPRT ({cell})"), u_mk=u_mk, distribution="rectangular"
        )
        expanded_u_mk = row["expanded_u_mk"] and round(math.hypot(row["expanded_u_mk"], 2 * u_mk), 5)
        return row | {"budget": [*row["budget"], change.model_dump()], "expanded_u_mk": expanded_u_mk}


class Step(BaseModel):
    """One thermometer in one cell."""

    number: int
    visit: int  # the place of its cell in the plan, from 1
    cell: str
    substance: str
    thermometer: str
    role: Role
    result: StepResult | None = None

    def __str__(self) -> str:
        return f"{self.thermometer} in {self.cell}"

    @property
    def is_water(self) -> bool:
        return self.substance == WATER

    def apart_mk(self, r_ohm: float, other_ohm: float) -> float:
        """Return the first resistance less the other, as a temperature in this cell."""
        return (r_ohm / other_ohm - 1) * mk_per_relative(FIXED_POINTS[self.substance].t90_k)


class FixedPointRecord(RunRecord):
    command = "t90 fixed-points"

    procedure: Literal["fixed-points"]
    channel: str
    steps: list[Step]
    done: list[int] = Field(default_factory=list)  # the numbers of the steps, as measured or skipped
    spent: str | None = None  # the cell whose check SPRT has shown that its plateau is over

    @property
    def is_over(self) -> bool:
        return self.next_step() is None and self.state in ("finished", "failed")

    @property
    def is_whole(self) -> bool:
        return all(step.result for step in self.steps)

    def next_step(self) -> Step | None:
        return next((step for step in self.steps if step.number not in self.done), None)

    def measured(self, thermometer: str | None = None) -> list[tuple[Step, StepResult]]:
        """List the steps that have a result, of all thermometers or of one, in the order of measuring."""
        steps = (self.steps[number - 1] for number in self.done)
        return [
            (step, step.result) for step in steps if step.result and thermometer in (None, step.thermometer)
        ]

    def of_visit(self, visit: int, role: Role) -> list[Step]:
        return [step for step in self.steps if (step.visit, step.role) == (visit, role)]

    def w(self, step: Step) -> float | None:
        """Return a step's resistance over that at the water point which followed it."""
        own = self.measured(step.thermometer)
        later = own[next((index for index, (each, _) in enumerate(own) if each is step), len(own)) :]
        water = next((result for each, result in later if each.is_water), None)
        return step.result.r_ohm / water.r_ohm if step.result and water else None

    def awaits_check(self, step: Step) -> bool:
        """Tell whether a point still lacks the check SPRT's last reading on its plateau."""
        is_checked = step.role == "calibration" and self.of_visit(step.visit, "last_check")
        return bool(is_checked and step.result and step.result.check_mk is None)

    def finish(self, step: Step, result: StepResult | None) -> None:
        """Put a step down as measured or, with no result, as skipped."""
        step.result = result
        self.done.append(step.number)
        if step.role == "last_check":
            (first,) = self.of_visit(step.visit, "first_check")
            for each in self.steps:
                if each.result and each.visit == step.visit and self.awaits_check(each):
                    both = result and first.result and (result.r_ohm, first.result.r_ohm)
                    each.result.check_mk = round(step.apart_mk(*both), 4) if both else 0.0
                    each.result.notes += [] if both else ["The check SPRT was skipped on this plateau."]

    def take_back_last(self) -> Step | None:
        """Have the step that was done last done again."""
        if not self.done:
            return None
        step = self.steps[self.done[-1] - 1]
        if step.role == "last_check":
            since = self.done.index(self.of_visit(step.visit, "first_check")[0].number)
            for number in self.done[since:]:
                if (result := self.steps[number - 1].result) and self.steps[number - 1].role == "calibration":
                    result.check_mk = None
        self._withdraw([step])
        return step

    def take_back_plateau(self, visit: int) -> None:
        """Have a visit's check SPRT read anew, with the points that it has not vouched for."""
        for first in self.of_visit(visit, "first_check"):
            waters = (each for each in self.steps[first.number :] if each.role == "check_water")
            water = next(each for each in waters if each.thermometer == first.thermometer)
            unchecked = filter(self.awaits_check, self.of_visit(visit, "calibration"))
            self._withdraw([first, *unchecked, *self.of_visit(visit, "last_check"), water])

    def take_back_thermometer(self, serial: str) -> None:
        own = [step for step in self.steps if step.thermometer == serial]
        self._withdraw(own)
        for visit in {step.visit for step in own}:
            self.take_back_plateau(visit)

    def _withdraw(self, steps: Iterable[Step]) -> None:
        for step in list(steps):
            step.result = None
            if step.number in self.done:
                self.done.remove(step.number)

    def rows(self) -> list[dict[str, Any]]:
        """Return the points that have their check, and their water point."""
        return [
            result.checked_row(step.cell)
            for step, result in self.measured()
            if step.role == "calibration" and self.w(step) and not self.awaits_check(step)
        ]

    def tally(self) -> str:
        count, skipped = len(self.measured()), len(self.done) - len(self.measured())
        return f"{count} of {len(self.steps)} steps were measured" + (
            f"; {skipped} skipped." if skipped else "."
        )


def new_record(plan: FixedPointPlan, simulated: bool) -> FixedPointRecord:
    invariants = {
        "station": plan.station.name,
        "channel": plan.channel,
        "thermometers": plan.thermometers,
        "cells": [f"{serial} ({plan.cell(serial).substance})" for serial in plan.route],
        "check_thermometers": dict(plan.checks),
        "measure_s": plan.settings.measure_s,
        "--simulate": simulated,
    }
    return FixedPointRecord(
        procedure="fixed-points",
        plan=plan.path.name,
        simulated=int(simulated),
        bench=bench_name("cells", plan.channel, simulated=simulated),
        invariants=invariants | chain_of(plan.setup(plan.thermometers[0], plan.route[0])),
        channel=plan.channel,
        steps=[
            Step(
                number=number,
                visit=visit,
                cell=cell,
                substance=plan.cell(cell).substance,
                thermometer=serial,
                role=role,
            )
            for number, (visit, cell, serial, role) in enumerate(_steps(plan), 1)
        ],
    )


def chain_of(setup: ChannelSetup) -> dict[str, Any]:
    """Return what a resistance and its water point must both be measured with (CCT/08-19-rev2, 9.4)."""
    keys = {"instrument", "input", "reference_input", "resistor", "current_ma", "zero_power"}
    chain = {
        f"the channel's {key}": value
        for key, value in setup.settings.model_dump(mode="json", include=keys).items()
    }
    return chain | {
        "the readout": [setup.instrument.model, setup.instrument.serial],
        "the resistor": setup.resistor and [setup.resistor.serial, setup.resistor.r_ohm],
    }


def _steps(plan: FixedPointPlan) -> Iterator[tuple[int, str, str, Role]]:
    owed: list[str] = []  # the check SPRTs that need a water point
    for visit, cell in enumerate(plan.route, 1):
        order: list[tuple[str, Role]] = [(serial, "calibration") for serial in plan.thermometers]
        if check := plan.checks.get(cell):
            order = [(check, "first_check"), *order, (check, "last_check")]
            owed.append(check)
        elif plan.cell(cell).substance == WATER:
            order += [(serial, "check_water") for serial in dict.fromkeys(owed)]
            owed = []
        yield from ((visit, cell, serial, role) for serial, role in order)
