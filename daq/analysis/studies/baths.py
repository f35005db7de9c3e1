"""A survey of a bath: one thermometer moved among positions, against another that stays in its place."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from daq.analysis.studies.levels import Levels, Visit
from daq.analysis.studies.stays import Stay, figure, heading, series
from daq.monitors.findings import Json
from daq.uncertainty.contributions import by_temperature


def bath_surveys(stays: Sequence[Stay]) -> Iterator[Json]:
    compared = [stay for stay in stays if any(period.comparison for period in stay.survey.stable_periods)]
    for run in series(compared, _in_one_bath):
        periods = [(_position(stay), period) for stay in run for period in stay.survey.stable_periods]
        visits = [
            (
                mean.reference_t90_c,
                Visit(position, period.end, 1e3 * mean.difference.value, mean.difference.interval_mk / 2),
            )
            for position, period in periods
            if position and (mean := period.comparison)
        ]
        groups = (sorted(group) for group in by_temperature([t90_c for t90_c, _ in visits]))
        at_each = (_at_one_temperature([visits[index] for index in group]) for group in groups)
        if temperatures := [each for each in at_each if len(each["positions"]) > 1]:
            yield _survey(run, temperatures)


def _in_one_bath(first: Stay, other: Stay) -> bool:
    references = [each.survey.reference and each.survey.reference.log.setup.seq for each in (first, other)]
    return len(set(references)) == 1 and first.differs_only_in(other, "channel.position", "channel.depth_m")


def _position(stay: Stay) -> str:
    channel = stay.survey.log.section("channel")
    depth = None if channel.get("depth_m") is None else f"{channel['depth_m']:g} m"
    return ", ".join(filter(None, [channel.get("position"), depth]))


def _at_one_temperature(visits: list[tuple[float, Visit]]) -> Json:
    """Compare the positions at one temperature. The fixed thermometer takes the bath's drift off."""
    levels = Levels([visit for _, visit in visits], drifts=False)
    found = {place: levels.difference(place, levels.places[0]) for place in levels.places}
    coldest, *_, warmest = sorted([*found, levels.places[0]], key=lambda place: found[place].value_mk)
    range_mk, expanded_u_mk = levels.difference(warmest, coldest)
    return {
        "t90_c": fmean(t90_c for t90_c, _ in visits),
        "positions": [
            {"position": place, "difference_mk": each.value_mk, "expanded_u_mk": each.expanded_u_mk}
            for place, each in found.items()
        ],
        "range_mk": range_mk,
        "expanded_u_mk": expanded_u_mk,
        # A sensor and its reference may be in any two positions. The range's own u is added in quadrature.
        "half_width_mk": math.hypot(range_mk, math.sqrt(3) * expanded_u_mk / 2),
        "repeated": int(levels.has_return),
    }


def _survey(stays: list[Stay], temperatures: list[Json]) -> Json:
    survey, at_c = stays[0].survey, [round(each["t90_c"], 1) + 0.0 for each in temperatures]
    sizes_mk = [figure(each["half_width_mk"]) for each in temperatures]
    term, notes = f"half_width_mk = {sizes_mk}, at_c = {at_c}", []
    if len(at_c) == 1:
        term = f"half_width_mk = {sizes_mk[0]}"
        notes.append(f"It holds at {at_c[0]:g} °C alone; survey the ends of the range that you use.")
    if not all(each["repeated"] for each in temperatures):
        notes.append("U has nothing for how well a position repeats; go back to the first one at the end.")
    serial = survey.log.section("channel").get("bath_serial")
    return heading("bath", stays) | {
        "bath": serial,
        "reference": survey.settings.compare_to,
        "temperatures": temperatures,
        "u_complete": 1,
        "paste": [f"terms.uniformity = {{ {term} }}"],
        "paste_into": "each sensor's channel"
        + (f', or the register\'s [baths."{serial}"]' if serial else ""),
        "notes": notes,
    }
