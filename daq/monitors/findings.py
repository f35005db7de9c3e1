"""What the monitors find, and its JSON form. The keys are described in docs/reference/monitoring.md."""

import math
from typing import Any, NamedTuple

from daq.monitors.statistics import Mean
from daq.reading import duration_text as duration_text
from daq.reading import time_text

Json = dict[str, Any]


def _rounded(record: Json) -> Json:
    """Round to 0.01 µK in either unit, or 0.1 nΩ. A log of temperatures has no resistances."""
    places = {"_c": 8, "_ohm": 10}
    if record.get("r_ohm") == 0:
        record = record | {"r_ohm": None}
    return {
        key: round(value, places.get(key[key.rfind("_") :], 5)) if isinstance(value, float) else value
        for key, value in record.items()
    }


def _span(start: float, end: float) -> Json:
    return {"start": time_text(start), "end": time_text(end), "duration_s": end - start}


def mean_record(mean: Mean) -> Json:
    figures = mean._asdict()
    return _rounded({"t90_c": figures.pop("value"), "expanded_u_mk": mean.expanded_u_mk, **figures})


class Comparison(NamedTuple):
    """This channel less its reference. The resistance is this channel's, the systematic part the other's."""

    reference: str
    difference: Mean
    reference_t90_c: float

    def record(self) -> Json:
        mean = self.difference
        return _rounded(
            {
                "reference": self.reference,
                "reference_t90_c": self.reference_t90_c,
                "r_ohm": mean.r_ohm,
                "difference_mk": 1e3 * mean.value,
                "sd_mk": mean.sd_mk,
                "interval_mk": mean.interval_mk,
                "expanded_u_mk": mean.expanded_u_mk,
                "n": mean.n,
            }
        )


class StablePeriod(NamedTuple):
    start: float
    end: float
    mean: Mean
    comparison: Comparison | None

    def record(self) -> Json:
        comparison = self.comparison.record() if self.comparison else None
        return _rounded({**_span(self.start, self.end), **mean_record(self.mean), "comparison": comparison})


class Plateau(NamedTuple):
    """A flat stretch near a fixed point. With an `objection`, it is not the cell's plateau."""

    start: float
    end: float
    substance: str
    kind: str  # freeze, melt or steady
    t90_c: float
    value_time: float
    u_value_mk: float  # of finding the value in these readings
    u_systematic_mk: float
    expected_t90_c: float
    slope_mk_per_h: float
    range_mk: float
    wander_mk: float
    r_ohm: float
    supercool_k: float | None
    n: int
    interruptions: int
    start_seen: bool
    complete: bool = False  # its end was seen
    objection: str | None = None

    @property
    def offset_mk(self) -> float:
        return 1e3 * (self.t90_c - self.expected_t90_c)

    @property
    def expanded_u_mk(self) -> float:
        return 2 * math.hypot(self.u_value_mk, self.u_systematic_mk)

    def record(self) -> Json:
        figures = self._asdict() | _span(self.start, self.end) | {"value_time": time_text(self.value_time)}
        if self.objection is None:
            del figures["objection"]
        return _rounded(figures | {"offset_mk": self.offset_mk, "expanded_u_mk": self.expanded_u_mk})


Finding = StablePeriod | Plateau
