"""Uncertainty by source: signed contributions, each tied to the error that causes it.

Two results that have the same source share that error, so it neither averages away in a mean or a fit,
nor counts twice in a difference (GUM 5.2.2, and F.1.2.3).
"""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from daq.keys import Strict
from daq.uncertainty.components import OF_THE_BATH, Distribution
from daq.uncertainty.sources import Source
from daq.uncertainty.standards import Standard
from daq.uncertainty.stored import StoredSource
from daq.uncertainty.unstated import Unstated, of_bath

SAME_TEMPERATURE_K = 0.5  # points this close are repeats of one another
_OF_THE_BATH = [Source("component", name) for name in OF_THE_BATH]


class Contribution(Strict):
    """What one standard uncertainty of a source does to a result.

    The `correlation` is that between results at different temperatures. It is `unknown` for a limit of
    error, such as a meter's or a bath's, which may be one error at all temperatures or another at each.
    """

    source: StoredSource
    u_mk: Annotated[float, Field(ge=-1e7, le=1e7)]
    distribution: Distribution = "normal"
    dof: Annotated[float, Field(ge=1)] | None = None
    correlation: Literal["full", "unknown"] = "full"

    def times(self, factor: float) -> "Contribution":
        return self.model_copy(update={"u_mk": factor * self.u_mk})

    def with_source(self, source: Source) -> "Contribution":
        return self.model_copy(update={"source": source})


Contributions = tuple[Contribution, ...]


class Budget(NamedTuple):
    """A result's uncertainty by source, with what it lacks and the standards that it rests on."""

    contributions: Contributions = ()
    unstated: tuple[Unstated, ...] = ()
    standards: tuple[Standard, ...] = ()


def combined_u_mk(budget: Iterable[Contribution]) -> float:
    return math.hypot(*(each.u_mk for each in budget))


def combination(*weighted: tuple[float, Iterable[Contribution]]) -> Contributions:
    """Give the budget of a weighted sum of results at one temperature, to 1 nK and with each source once.

    A source that comes to 0 is dropped, but for the bath's: their 0 shows that they were stated.
    """
    first: dict[Source, Contribution] = {}
    sums: dict[Source, float] = {}
    for weight, budget in weighted:
        for each in budget:
            first.setdefault(each.source, each)
            sums[each.source] = sums.get(each.source, 0.0) + weight * each.u_mk
    rounded = ((first[source], round(float(u_mk), 6)) for source, u_mk in sums.items())
    return tuple(
        each.model_copy(update={"u_mk": u_mk})
        for each, u_mk in rounded
        if u_mk or each.source in _OF_THE_BATH
    )


def bath_gaps(budget: Contributions) -> list[Unstated]:
    """List the bath's terms that a point lacks, if its budget shows that it was logged beside a reference."""
    sources = {each.source for each in budget}
    compared = any(source.through for source in sources)
    return [of_bath(source.name) for source in _OF_THE_BATH if compared and source not in sources]


def stated_budget(
    budget: Contributions, u_mk: float | None, shared_mk: float | None, cell: Source | None, name: str
) -> Contributions:
    """Give the budget of a point, from the standard uncertainties that a table or a certificate has for it.

    `cell` is the source of a fixed point, which its repeats share. `name` stands for a comparison point's own
    error, which points of the same name share.
    """
    if u_mk is None:
        return budget
    if budget:  # someone may have raised the total by hand
        listed_mk = combined_u_mk(budget)
        if u_mk <= 1.001 * listed_mk + 1e-4:
            return budget
        rest = Contribution(source=Source("not itemised"), u_mk=_leg(u_mk, listed_mk), correlation="unknown")
        return combination((1, [*budget, rest]))
    if shared_mk is None and cell is None:
        return (Contribution(source=Source("stated"), u_mk=u_mk, correlation="unknown"),)
    own = Contribution(source=cell or Source("point", name), u_mk=_leg(u_mk, shared_mk or 0.0))
    return (own, Contribution(source=Source("shared"), u_mk=shared_mk)) if shared_mk else (own,)


def by_temperature(t90_k: Sequence[float]) -> list[list[int]]:
    """Group the positions of the points into repeats, from the coldest up."""
    groups: list[list[int]] = []
    for index in sorted(range(len(t90_k)), key=lambda index: t90_k[index]):
        if groups and t90_k[index] - t90_k[groups[-1][0]] <= SAME_TEMPERATURE_K:
            groups[-1].append(index)
        else:
            groups.append([index])
    return groups


def coldest_repeats(t90_k: Sequence[float]) -> list[float]:
    """Give each point the temperature of the coldest of its repeats, which names the error they share."""
    coldest = {index: t90_k[group[0]] for group in by_temperature(t90_k) for index in group}
    return [coldest[index] for index in range(len(t90_k))]


def _leg(total: float, part: float) -> float:
    return math.sqrt(max(total * total - part * part, 0.0))
