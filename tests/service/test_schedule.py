from collections import Counter

import pytest

from daq.service.schedule import Schedule


def starts(intervals_s, reading_s, count):
    schedule, now, taken = Schedule(), 0.0, []
    schedule.set_intervals(intervals_s, now)
    for number in range(count):
        name, due = schedule.next()
        now = max(now, due)
        taken.append((name, now))
        now += reading_s(number)
        schedule.done(name, now)
    return taken


def test_a_day_of_readings_does_not_drift():
    assert starts({"bath": 2}, lambda n: 0.3 + n % 7 / 10, 43_201)[-1] == (
        "bath",
        pytest.approx(86_400, abs=1e-6),
    )


def test_an_outage_is_followed_by_the_old_grid_and_no_burst():
    taken = starts({"bath": 2}, lambda n: 61 if n == 1 else 0.1, 5)
    assert [time for _, time in taken] == [0, 2, 63, 64, 66]


def test_an_overloaded_instrument_starves_no_channel():
    counts = Counter(name for name, _ in starts({"a": 0, "b": 0.1, "c": 10}, lambda n: 1, 1000))
    assert counts["c"] == pytest.approx(100, abs=1)
    assert counts["a"] == pytest.approx(counts["b"], abs=2)


def test_a_reload_keeps_the_grid_of_an_unchanged_channel():
    schedule = Schedule()
    schedule.set_intervals({"a": 10, "b": 3600}, 0)
    schedule.done("a", 1)
    schedule.done("b", 2)
    schedule.set_intervals({"a": 10, "b": 20}, 4)
    assert schedule.next() == ("b", 4)
    schedule.done("b", 5)
    assert schedule.next() == ("a", 10)


def test_a_vanishing_interval_is_as_fast_as_it_goes():
    assert starts({"bath": 1e-320}, lambda n: 1, 3) == [("bath", 0), ("bath", 1), ("bath", 2)]
