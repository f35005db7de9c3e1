"""An immersion profile: readings at several depths on one plateau, against the ITS-90's slope."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from daq.analysis.studies.levels import Levels
from daq.analysis.studies.stays import Stay, figure, heading, series
from daq.monitors.findings import Json
from daq.scale import FIXED_POINTS

_PAUSE_S = 3600.0  # between two depths; after a longer one, it may be another plateau


def immersion_profiles(stays: Sequence[Stay]) -> Iterator[Json]:
    for run in series(stays, _in_one_cell):
        for part in _plateaus([stay for stay in run if stay.settled and stay.settled[0].place is not None]):
            if len({stay.settled[0].place for stay in part}) > 1:
                yield _profile(part, [stay for stay in run if not stay.settled])


def _in_one_cell(first: Stay, other: Stay) -> bool:
    return first.differs_only_in(other, "monitors.cell.depth_m", "channel.position")


def _plateaus(stays: list[Stay]) -> Iterator[list[Stay]]:
    """Divide stays among their plateaus. Each keeps the one visit that joins it to the others."""
    part: list[Stay] = []
    for stay in stays:
        plateaus = stay.survey.plateaus
        if part and plateaus[0].start - part[-1].survey.plateaus[-1].end > _PAUSE_S:
            yield part
            part = []
        if part and len(stay.settled) > 1:
            yield [*part, stay._replace(settled=stay.settled[:1])]
            part = []
        part.append(stay._replace(settled=stay.settled[-1:]))
    yield part


def _profile(stays: list[Stay], without_plateau: list[Stay]) -> Json:
    """Work out a profile, and its departure from the ITS-90's dT/dh (CCT/08-19-rev2, 3.6).

    That is u² = Σ [T(h) − T(h₀) − (dT/dh)·(h − h₀)]² / (N − 1).
    """
    cell = stays[0].survey.settings.cell
    assert cell
    visits = [stay.settled[0] for stay in stays]
    levels = Levels(visits, drifts=True)
    depths_m = np.array(levels.places, float)
    deepest_m, point = float(depths_m.max()), FIXED_POINTS[cell.substance]
    its90_mk_per_m = 1e3 * (point.expected_t90_c(1.0) - point.expected_t90_c(0.0))
    found = [levels.difference(depth_m, deepest_m) for depth_m in levels.places]
    deviations_mk = np.array([each.value_mk for each in found]) - its90_mk_per_m * (depths_m - deepest_m)
    u_mk = math.sqrt(float(deviations_mk @ deviations_mk) / (len(depths_m) - 1))
    # The sensitivities of u to the levels. That of the deepest balances the others.
    weights = deviations_mk / ((len(depths_m) - 1) * u_mk or 1.0)
    weights[depths_m.argmax()] -= weights.sum()
    centred_m = depths_m - depths_m.mean()
    slope = levels.combined(centred_m / (centred_m @ centred_m))
    notes = [
        f"There is no plateau at {other.depth_m:g} m, so that depth is left out."
        for stay in without_plateau
        if (other := stay.survey.settings.cell) and other.depth_m is not None
    ]
    if not levels.has_return:
        notes.append("The plateau's drift is not taken off; go back to the first depth at the end.")
    if any(each.self_heating_ohm is None for each in stays[0].survey.epochs):
        notes.append("The readings are not corrected for self-heating, which may change with depth.")
    rows = [
        {
            "depth_m": depth_m,
            "difference_mk": each.value_mk,
            "expanded_u_mk": each.expanded_u_mk,
            "deviation_mk": off_mk,
        }
        for depth_m, each, off_mk in zip(depths_m.tolist(), found, deviations_mk.tolist(), strict=True)
    ]
    return heading("immersion", stays) | {
        "substance": cell.substance,
        "cell": cell.serial,
        "depths": sorted(rows, key=lambda row: -row["depth_m"]),
        "drift_mk_per_h": levels.drift_mk_per_h,
        "slope_mk_per_m": slope.value_mk,
        "expanded_u_slope_mk_per_m": slope.expanded_u_mk,
        "its90_slope_mk_per_m": its90_mk_per_m,
        "immersion_u_mk": u_mk,
        "expanded_u_mk": levels.combined(weights).expanded_u_mk,
        "u_complete": int(levels.has_return),
        "paste": [f"terms.immersion = {{ u_mk = {figure(u_mk)} }}"] * levels.has_return,
        "paste_into": f"[channels.{stays[0].survey.log.name}]",
        "notes": list(dict.fromkeys(notes)),
    }
