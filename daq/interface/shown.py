"""A reading as a person wants to see it at a prompt."""

from daq.reading import Reading
from daq.views.rounding import result_text


class ShownReading(Reading):
    """A `Reading` that prints on one line, with all that casts doubt on it."""

    __slots__ = ()

    def __repr__(self) -> str:
        if self.t90_c is None:
            result = "no temperature"
        else:
            result = result_text(self.t90_c, self.expanded_u_mk)
            result += f" (k = {self.coverage_factor:.3g})" if self.coverage_factor else ""
        doubts = [self.status] * (self.status != "ok") + ["simulated"] * self.simulated
        doubts += ["the budget is incomplete"] * (self.t90_c is not None and not self.u_complete)
        return "; ".join([f"{self.channel}: {result}", *doubts])
