"""What a driver hands on: one measurement, in ohms or as a ratio."""

from __future__ import annotations

from typing import Literal, NamedTuple

SampleStatus = Literal["ok", "overload", "unbalanced", "bad_reply", "no_reply"]


class Sample(NamedTuple):
    """One measurement. An `ok` sample has either `r_ohm` or `ratio`; any other has neither.

    `resolution`, `self_heating` and `u_self_heating` are in the unit of the one that it has.
    """

    time: float | None  # POSIX seconds; None only for a value typed in or read from an undated table
    status: SampleStatus = "ok"
    r_ohm: float | None = None
    ratio: float | None = None  # to the reference resistor
    current_ma: float | None = None  # None where the instrument does not tell and the user has not
    resolution: float | None = None  # one step of the instrument's last digit
    range_ohm: float | None = None  # a meter's range, for its ppm of range
    self_heating: float | None = None  # subtract it to get the zero-power value
    u_self_heating: float | None = None
    steps: tuple[Sample, ...] = ()  # the I, √2·I, I readings, on the sample that ends a zero-power cycle
    detail: str = ""  # why the status is not ok, in plain words
