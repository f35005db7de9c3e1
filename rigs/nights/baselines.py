"""Nights with one defence taken out, which show that each count can be more than 0."""

import contextlib
from itertools import count as seeds
from itertools import islice
from unittest import mock

from rigs.nights.computer import spend
from rigs.nights.faults import Night

_RUN = "daq.runs.comparison"


def _nothing(*arguments):
    return None


# For each count: the defence, the faults that it is against, and what takes its place.
BASELINES = {
    "false parked": (
        "the watch on a parked bath's temperature",
        {"heater_sticks_on_parking"},
        {f"{_RUN}.parking.Parking._lack": _nothing},
    ),
    "not sent park_c": (
        "the rule that a set point past the limits is parked",
        {"panel_past_limit"},
        {f"{_RUN}.parking.Parking.insist": _nothing},
    ),
    "wrong point": (
        "the checks on each sensor",
        {"slow_sensor"},
        {
            f"{_RUN}.soundness.check_{name}": _nothing
            for name in ("measuring", "alive", "in_place", "caught_up")
        },
    ),
    "not told": (
        "the outcome that waits in the log",
        {"panel_change", "broker_outage"},
        {"daq.mqtt.runs._store": _nothing},
    ),
    "good point lost": (
        "the wait for a set point that shows late",
        {"sound"},
        {
            f"{_RUN}.setpoint.Setpoint.read_back": lambda self, shown_c, now: (
                abs(shown_c - self.written_c[-1]) < 0.1
            )
        },
    ),
}


def baseline(count, nights):
    """Give the count, apart from the manual's limits, of each of the first nights with just its faults."""
    _, faults, stand_ins = BASELINES[count]
    for night in islice((night for night in map(Night, seeds()) if set(night.faults) == faults), nights):
        with contextlib.ExitStack() as patches:
            for name, stand_in in stand_ins.items():
                patches.enter_context(mock.patch(name, stand_in))
            findings, _ = spend(night)
        yield sum(finding[:2] == (count, "") for finding in findings)
