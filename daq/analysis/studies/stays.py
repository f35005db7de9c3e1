"""A thermometer's stay in one place, and which stays can be compared with one another."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from daq.analysis.periods import interval_mk
from daq.analysis.studies.levels import Visit
from daq.analysis.survey import Survey
from daq.monitors.findings import Json
from daq.reading import time_text
from daq.scale import FIXED_POINTS

# A plateau begins while the thermometer still settles, and it may be moved just before `t90 place` is run.
_SETTLED = (0.4, 0.9)
_FEWEST_READINGS = 5


class Stay(NamedTuple):
    """One set-up of a channel. Its survey has no envelope, so that many stays fit in memory."""

    survey: Survey
    settled: list[Visit]  # the settled part of each plateau, in mK from the fixed point's defined temperature

    @classmethod
    def of(cls, survey: Survey) -> "Stay":
        settled, cell = [], survey.settings.cell
        for plateau in survey.plateaus:
            assert cell
            span = (plateau.start + share * (plateau.end - plateau.start) for share in _SETTLED)
            if len((part := survey.envelope.between(*span)).time) >= _FEWEST_READINGS:
                part = part.without_outliers()
                values_mk = 1e3 * (part.mean - FIXED_POINTS[cell.substance].t90_c)
                mean = float(part.time.mean()), float(values_mk.mean()), interval_mk(values_mk) / 2
                settled.append(Visit(cell.depth_m, *mean))
        return cls(replace(survey, events=[]), settled)

    def differs_only_in(self, other: "Stay", *keys: str) -> bool:
        """Tell whether two set-ups are alike, but for the keys of the record that begin like these."""
        differences = self.survey.log.setup.differences(other.survey.log.setup.values)
        return all(key.startswith(keys) for key in differences)


def series(stays: Iterable[Stay], alike: Callable[[Stay, Stay], bool]) -> Iterator[list[Stay]]:
    """Yield each run of two or more stays that are like the first of them."""
    run: list[Stay] = []
    for stay in stays:
        if run and not alike(run[0], stay):
            yield from [run] * (len(run) > 1)
            run = []
        run.append(stay)
    yield from [run] * (len(run) > 1)


def heading(kind: str, stays: list[Stay]) -> Json:
    """Give the keys that every study has first."""
    first, last = stays[0].survey, stays[-1].survey
    return {
        "kind": kind,
        "channel": first.log.name,
        "thermometer": first.epochs[-1].thermometer,
        "start": time_text(first.start),
        "end": time_text(last.end),
        "simulated": int(first.simulated),
    }


def figure(value_mk: float) -> float:
    """Round a figure for a line that is to be pasted."""
    return float(f"{value_mk:.3g}")
