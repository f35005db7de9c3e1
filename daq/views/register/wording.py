"""The words for a standard's state, which the terminal and the page share."""

from collections.abc import Iterator, Sequence

from daq.register.chart import Chart, Excursion
from daq.register.issued import Recalled
from daq.register.limits import Pattern
from daq.register.prediction import prediction_of, why_no_prediction
from daq.register.standing import Standing, State
from daq.register.tables import Section
from daq.views.rounding import uncertainty_text

_PATTERNS = {
    Pattern.RUN: "the last eight values are on one side of the centre",
    Pattern.NEAR_LIMIT: "two of the last three values are near a limit",
    Pattern.TREND: "the weighted mean of the latest values has moved",
}


def state(standing: Standing) -> str:
    days = abs((standing.due - standing.day).days) if standing.due else 0
    period = f"{days} day{'s' * (days != 1)}"
    words = {
        State.WITHDRAWN: f"withdrawn on {standing.entry.table.withdrawn}",
        State.OUT_OF_CONTROL: "OUT OF CONTROL",
        State.OVERDUE: f"OVERDUE by {period}",
        State.DUE_SOON: f"due in {period}" if days else "due today",
        State.OK: "ok" if standing.due else "no due date",
    }
    return ", ".join(words[each] for each in standing.states)


def unit(standing: Standing) -> str:
    return "µΩ/Ω" if standing.entry.section is Section.RESISTORS else "mK"


def drift(standing: Standing) -> str:
    """Give the rate with its expanded uncertainty, for 95 %."""
    if not (found := standing.drift()):
        return ""
    expanded_u = uncertainty_text(found.coverage_factor * found.u_per_year)
    places = len(expanded_u.partition(".")[2]) if float(expanded_u) else 4
    return f"{found.per_year:+z.{places}f} ± {expanded_u} {unit(standing)} a year"


def remarks(standing: Standing) -> Iterator[str]:
    """Say what the state and the drift leave unsaid."""
    if State.WITHDRAWN in standing.states:
        return
    if excursions := standing.excursions(standing.day):
        yield _excursions(standing, excursions)
    if standing.chart:
        yield from _of_chart(standing.chart)
    if found := prediction_of(standing):
        k = found.coverage_factor
        yield (
            f"Predicted for today: {found.r_ohm:#.10g} Ω, U = {uncertainty_text(k * found.u_ppm)} µΩ/Ω "
            f"(k = {k:.2f}, degrees of freedom: {f'{found.dof:.1f}' if found.dof < 1000 else 'many'})."
            + ("" if found.complete else " U lacks the calibration's own; give expanded_u_ppm.")
        )
    if reason := why_no_prediction(standing):
        yield f"Warning: {reason}."


def _excursions(standing: Standing, excursions: list[Excursion]) -> str:
    first, more = excursions[0], len(excursions) - 1
    since = f" --since {first.last_good}" if first.last_good else ""
    return (
        f"The value of {first.check.day}, {first.check.mk:+z.2f} mK, is beyond its limits"
        + (f", as {'is 1 later one' if more == 1 else f'are {more} later ones'}" if more else "")
        + ". Record a decision or a new baseline. "
        + f"--used {standing.entry.serial}{since} lists the work in doubt."
    )


def _of_chart(chart: Chart) -> Iterator[str]:
    _, checks, needed, limits = chart.stretches[-1]
    if limits:
        source = f"from a baseline of {needed}" if needed else "your own"
        source += " in which neighbours correlate" if limits.correlated else ""
        last = f"{checks[-1].mk:+z.2f} mK on {checks[-1].day}" if checks else "has no value yet"
        yield f"{chart.quantity} {last}; limits {limits.low:+z.2f} to {limits.high:+z.2f} mK, {source}."
    elif len(checks) < needed:
        yield f"{chart.quantity} has too few values for limits: {len(checks)} of {needed}."
    else:
        yield f"{chart.quantity} has no limits, as its baseline has no scatter; give limits of your own."
    if chart.left_out:
        yield f"Values that are left out, as their current was not the calibration's: {chart.left_out}."
    if patterns := chart.patterns():
        yield f"Warning: {'; '.join(_PATTERNS[each] for each in patterns)}."


def standing_lines(standings: Sequence[Standing]) -> Iterator[str]:
    rows = [(str(each.entry), str(each.due or "-"), state(each), drift(each)) for each in standings]
    heading, *lines = _columns([("Standard", "Due", "State", "Drift"), *rows])
    yield heading
    for line, standing in zip(lines, standings, strict=True):
        yield line
        yield from (f"    {remark}" for remark in remarks(standing))


def recall_lines(found: Sequence[Recalled]) -> list[str]:
    rows = [
        (
            each.number,
            str(each.issued),
            str(each.end or "-"),
            f"{each.serial}, {each.item}",
            each.customer,
            f"replaced by {replaced_by}" if replaced_by else "",
        )
        for each, replaced_by in found
    ]
    return _columns([("Certificate", "Issued", "Work ended", "Item", "Customer", ""), *rows])


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [min(max(map(len, column)), 40) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
