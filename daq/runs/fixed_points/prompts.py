"""What a calibration in cells says to its operator."""

from daq.monitors.settings import Realisation
from daq.runs.fixed_points.record import Step
from daq.runs.fixed_points.settling import Level
from daq.runs.operator import Prompt
from daq.scale import FIXED_POINTS

COMMANDS = {
    "skip": "leave this step out",
    "repeat": "measure the step before again",
    "restart": "withdraw all points of this thermometer, and measure them again",
    "new": "say that this cell has been given a new plateau",
    "accept": "take a reading that is in doubt as it is",
}


def move(step: Step, slip: str | None, is_late: bool) -> Prompt:
    who = step.thermometer if step.role == "calibration" else f"the check SPRT {step.thermometer}"
    need = f"connect {who} and put it in {step.cell}, the {FIXED_POINTS[step.substance].substance} cell"
    if slip:
        return Prompt("slip", f"{need}, as {slip}", answers=("skip",))
    if is_late:
        return Prompt("late", need, "If it is there already, type accept.", ("skip",))
    return Prompt("move", need)


def doubt(step: Step, cause: str) -> Prompt:
    hint = "If you put that right, the run goes on by itself. Otherwise type accept, skip or restart."
    return Prompt("doubt", f"look at {step} ({cause})", hint, ("accept", "skip", "restart"))


def unsettled(step: Step, level: Level | None, realisation: Realisation | None, waited: str) -> Prompt:
    """Make the prompt for a reading that is not flat. A freeze ends by falling, and a melt by rising."""
    if level is None:
        cause = "too few readings have come"
    elif realisation and (level.drift_mk < 0) == (realisation == "freeze"):
        cause = f"it drifts by {level.drift_mk:+.2f} mK, so the {realisation} may be ending"
    else:
        cause = f"it drifts by {level.drift_mk:+.2f} mK; check the immersion, the cell and flat_mk"
    hint = "The run goes on by itself once it has. If you begin a new plateau, type new."
    return Prompt(
        "unsettled", f"look at {step}, which has not settled in {waited} ({cause})", hint, ("skip", "new")
    )


def realisation(step: Step) -> Prompt:
    answers = ("freeze", "melt") if FIXED_POINTS[step.substance].kind == "freezing" else ("melt", "freeze")
    hint = "Type freeze or melt. A cell that has a realisation is not asked about."
    return Prompt("realisation", f"say whether {step.cell} is on a freeze or a melt", hint, answers)


def same_plateau(step: Step) -> Prompt:
    need = f"say whether {step.cell} is still on the plateau on which its check SPRT was read"
    return Prompt("same plateau", need, "Type same or new.", ("same", "new"))


def new_plateau(step: Step) -> Prompt:
    return Prompt("new plateau", f"begin a new plateau in {step.cell}", "Then type new.", ("new",))
