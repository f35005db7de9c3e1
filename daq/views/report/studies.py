"""The studies of a report in words. The summary and the page show the same sentences."""

from collections.abc import Iterator

from daq.monitors.findings import Json
from daq.views.rounding import difference_text, uncertainty_text


def title(study: Json) -> str:
    if study["kind"] == "bath":
        return f"Survey of {'bath ' + study['bath'] if study['bath'] else 'the bath'}"
    if study["kind"] == "cells":
        return f"{study['substance']} cell {study['cell']} against {study['reference_cell']}"
    return " ".join(filter(None, ["Immersion profile in", study["substance"], "cell", study["cell"]]))


def results(study: Json) -> list[str]:
    """Give each figure with its expanded uncertainty."""
    caveat = "" if study["u_complete"] else " (incomplete)"
    if study["kind"] == "bath":
        return [
            f"At {each['t90_c']:z.1f} °C, {len(each['positions'])} positions span "
            f"{_result(each['range_mk'], each['expanded_u_mk']).lstrip('+')} mK."
            for each in study["temperatures"]
        ]
    if study["kind"] == "cells":
        difference = _result(study["difference_mk"], study["expanded_u_mk"])
        return [f"{study['cell']} less {study['reference_cell']} is {difference} mK{caveat}."]
    slope = _result(study["slope_mk_per_m"], study["expanded_u_slope_mk_per_m"])
    departure = _result(study["immersion_u_mk"], study["expanded_u_mk"]).lstrip("+")
    return [
        f"The slope is {slope} mK/m{caveat}, and the ITS-90's is {study['its90_slope_mk_per_m']:+.3g} mK/m.",
        f"The readings leave the ITS-90's line by {departure} mK rms{caveat}.",
    ]


def study_lines(study: Json) -> Iterator[str]:
    yield f"{title(study)}, with {study['thermometer']} on {study['channel']} from {study['start'][:19]}Z:"
    yield from (f"  {line}" for line in (*results(study), *study["notes"]))
    if study["paste"]:
        yield f"  To paste into {study['paste_into']}:"
        yield from (f"    {line}" for line in study["paste"])


def _result(value: float, expanded_u: float) -> str:
    return f"{difference_text(value, expanded_u)} ± {uncertainty_text(expanded_u)}"
