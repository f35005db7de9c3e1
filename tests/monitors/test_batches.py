"""Batches of any size give the findings, events and state that single readings give."""

from rigs.monitor_batches import a_bath, a_cell


def test_baths_with_references_and_alarms():
    runs = [a_bath(seed) for seed in (*range(10), 32)]  # the last has a rate on the edge of a digit
    raised = {event[4]["alarm"] for events, *_ in runs for event in events if event[2] == "alarm"}
    assert raised == {"low", "high", "rate", "stale", "stability_lost", "calibration_expired"}
    assert sum(bool(period["comparison"]) for *_, periods in runs for period in periods) > 5


def test_cells():
    kinds = {event[2] for seed in range(4) for event in a_cell(seed)[0]}
    assert kinds >= {"phase", "plateau_started", "plateau_ended", "alarm"}
