import copy
import heapq
import json
import tracemalloc

import numpy as np
import pytest

from daq.monitors import Monitor, MonitorSettings
from daq.monitors.comparison import compare
from rigs.curves import START, correlated_noise, readings, watch

TIME = np.arange(0, 3 * 3600, 2.0)


def cycling(time, seed=1, noise_mk=0.1):
    return (
        25 + 2e-3 * np.sin(time / 20) + 1e-3 * noise_mk * np.random.default_rng(seed).normal(size=len(time))
    )


def spans(watched):
    return [(period.start - START, period.end - START) for period in watched.found]


def real_bath(path):
    t90_c = np.loadtxt(path, delimiter=",", usecols=1)
    return np.arange(len(t90_c)), t90_c


def test_a_real_bath_settles_and_is_then_stable_without_chatter(shared_data):
    time, t90_c = real_bath(shared_data / "fluke1594a_bath_40C_settling.csv")
    assert watch(readings(time[:2400], t90_c[:2400])).state["state"] == "settling"
    watched = watch(readings(time, t90_c))
    assert watched.kinds == ["stable"]
    assert watched.state["state"] == "stable"
    ((start, end),) = spans(watched)
    assert 20 * 60 < start < 26 * 60
    assert end == time[-1]


def test_the_figures_of_a_real_steady_bath(shared_data):
    time, t90_c = real_bath(shared_data / "fluke1594a_bath_25C.csv")
    (period,) = watch(readings(time[:1800], t90_c[-1800:])).found
    assert period.mean.n == 1800
    assert 2 * period.mean.sd_mk == pytest.approx(1.67, abs=0.005)
    assert period.mean.range_mk == pytest.approx(3.90, abs=0.005)
    assert period.mean.effective_n == pytest.approx(51, abs=2)


def test_a_long_period_has_the_statistics_of_all_its_readings():
    time = np.arange(0, 2 * 86400, 10.0)
    t90_c = cycling(time) + 2e-3 * time / time[-1]
    (period,) = watch(readings(time, t90_c)).found
    assert period.mean.n == len(time)
    assert period.mean.value == pytest.approx(t90_c.mean(), abs=1e-10)
    assert period.mean.sd_mk == pytest.approx(1e3 * t90_c.std(ddof=1), rel=1e-6)
    assert period.mean.range_mk == pytest.approx(1e3 * np.ptp(t90_c), rel=1e-6)
    assert period.mean.drift_mk_per_h == pytest.approx(3.6e6 * np.polyfit(time, t90_c, 1)[0], rel=0.01)


def test_only_the_noise_averages_down():
    (period,) = watch(readings(TIME, cycling(TIME), u_mk=0.5, u_noise_mk=0.3)).found
    assert period.mean.u_systematic_mk == pytest.approx(0.4)
    assert 0.8 < period.mean.expanded_u_mk < 0.85


@pytest.mark.parametrize("step_k", [0.02, 5])
def test_a_new_set_point_gives_two_periods_that_hold_none_of_the_step(step_k):
    t90_c = cycling(TIME) + step_k * -np.expm1(-np.maximum(TIME - 4000, 0) / 200)
    watched = watch(readings(TIME, t90_c))
    assert watched.kinds == ["stable", "settling", "alarm", "stable", "alarm_cleared"]
    assert [period.mean.value for period in watched.found] == pytest.approx([25, 25 + step_k], abs=1e-4)
    assert max(period.mean.range_mk for period in watched.found) < 7


def test_a_drift_about_the_limit_does_not_chatter():
    rate_mk_per_window = 3 + 0.8 * np.sin(TIME / 500)
    assert watch(readings(TIME, 25 + np.cumsum(rate_mk_per_window) * 2e-3 / 1800)).kinds == ["stable"]


@pytest.mark.parametrize(
    ("offset_k", "limits", "reason"),
    [
        (8e-3 * TIME / 3600, {}, "drift +4.0 mK in 30 min"),
        (15e-3 * np.sin(TIME / 5), {}, "scatter"),
        (0 * TIME, {"range_mk": 3}, "range"),
    ],
)
def test_each_limit_keeps_the_bath_settling_and_says_so(offset_k, limits, reason):
    watched = watch(readings(TIME, 25 + 2e-3 * np.sin(TIME) + offset_k), bath=limits)
    assert watched.found == []
    assert watched.state["summary"].startswith(reason)


def test_the_top_of_an_overshoot_is_not_stable():
    assert watch(readings(TIME, 25 - 0.02 * ((TIME - 5000) / 900) ** 2)).found == []


def test_a_gap_ends_a_period_and_the_next_needs_a_whole_window():
    time = TIME[(TIME < 4000) | (TIME > 4300)]
    watched = watch(readings(time, cycling(time)))
    assert spans(watched) == [(0, 3998), (4302, TIME[-1])]
    assert [event.time - START for event in watched.events if event.kind == "stable"][1] > 4302 + 1780


def test_the_pause_of_a_zero_power_cycle_can_be_allowed():
    time = TIME[TIME % 900 < 760]
    assert watch(readings(time, cycling(time))).found == []
    settings = MonitorSettings().allowing_pause(140).model_dump()
    assert watch(readings(time, cycling(time)), **settings).kinds == ["stable"]


def test_simulated_and_real_readings_share_no_period():
    first, second = (readings(part, cycling(part), simulated=int(part[0] == 0)) for part in np.split(TIME, 2))
    assert len(watch([*first, *second]).found) == 2


def test_two_short_stretches_with_a_gap_between_are_not_stable():
    time = TIME[(TIME < 1000) | ((TIME > 1500) & (TIME < 2500))]
    assert watch(readings(time, cycling(time))).found == []


def test_silence_ends_stability_without_waiting_for_a_reading():
    monitor = Monitor("probe", MonitorSettings(), None, 2)
    for reading in readings(TIME[:1000], cycling(TIME[:1000])):
        monitor.feed(reading)
    assert monitor.tick(START + 2030) == []
    assert [event.kind for event in monitor.tick(START + 2070)] == ["settling"]
    assert monitor.state()["state"] == "waiting"


@pytest.mark.parametrize(("every", "periods"), [(100, 1), (4, 0)])
def test_invalid_readings_do_not_count(every, periods):
    t90_c = cycling(TIME)
    t90_c[1::every] = np.nan
    assert len(watch(readings(TIME, t90_c)).found) == periods


@pytest.mark.parametrize("digit_k", [0.01, 0.0625, 0.1])
def test_a_last_digit_that_flickers_is_no_spike(digit_k):
    t90_c = 25 + digit_k * (np.random.default_rng(2).random(len(TIME)) < 0.05)
    spiked = t90_c + 10 * digit_k * (TIME == 5000)
    watched = watch(readings(TIME, spiked), bath={"scatter_mk": 50, "drift_mk": 50})
    assert watched.state["spikes"] == 1
    assert watched.found[0].mean.value == pytest.approx(t90_c.mean(), abs=digit_k / 1000)


def test_spikes_are_counted_and_left_out():
    t90_c = cycling(TIME)
    t90_c[[500, 2000, 2001, 4000]] += [3, -0.2, -0.2, 0.03]
    watched = watch(readings(TIME, t90_c))
    assert watched.state["spikes"] == 4
    assert [period.mean.range_mk < 5 for period in watched.found] == [True]


@pytest.mark.parametrize("interval_s", [0.1, 60, 600])
def test_any_sampling_rate(interval_s):
    time = np.arange(0, max(2000, 100 * interval_s), interval_s)
    t90_c = 25 + 5e-4 * correlated_noise(np.random.default_rng(2), len(time), 0.5)
    ((start, end),) = spans(watch(readings(time, t90_c)))
    assert end - start > 0.9 * time[-1]


def test_stamps_that_only_change_once_a_minute():
    assert len(watch(readings(TIME // 60 * 60, cycling(TIME))).found) == 1


def test_a_clock_that_steps_back_starts_again():
    time = np.where(TIME < 5000, TIME, TIME - 3600)
    assert spans(watch(readings(time, cycling(TIME)))) == [(0, 4998), (1400, time[-1])]


def test_another_thermometer_starts_again():
    first, second = (readings(part, cycling(part), thermometer=str(part[0])) for part in np.split(TIME, 2))
    assert len(watch([*first, *second]).found) == 2


@pytest.mark.parametrize("late_s", [0, 7], ids=["in order", "reference heard early"])
def test_channels_are_compared_at_the_same_instant(late_s):
    def bath(time):
        return 25 + 5e-3 * np.sin(time / 20)

    own = list(readings(TIME[::2], bath(TIME[::2]) + 0.0123))
    reference = readings(TIME + 1, bath(TIME + 1), "ref", u_mk=0.4)
    both = heapq.merge(own, reference, key=lambda each: each.time + late_s * (each.channel == "probe"))
    watched = watch(both, compare_to="ref")
    comparison = watched.found[0].comparison.record()
    assert comparison["difference_mk"] == pytest.approx(12.3, abs=0.001)
    # Taking the nearest reading instead would leave 5 mK × 1 s/20 s/√2 = 0.18 mK.
    assert comparison["sd_mk"] < 0.01
    assert comparison["expanded_u_mk"] == pytest.approx(0.8, abs=0.001)
    assert comparison["r_ohm"] == pytest.approx(25 + 0.1 * (comparison["reference_t90_c"] + 0.0123), abs=1e-7)
    assert comparison["n"] > 0.98 * len(own)
    assert "+12.30 mK from ref" in watched.state["summary"]


def test_given_readings_are_compared_whole():
    time = TIME[:300]
    reference = list(readings(TIME[:301] - 1, 25 + 1e-4 * (TIME[:301] - 1), "ref", u_mk=0.4))
    sensor = list(readings(time, 25.0123 + 1e-4 * time, self_heating_ohm=0.001))
    comparison = compare(reference, sensor)
    assert (comparison.reference, comparison.difference.n) == ("ref", 300)
    assert comparison.difference.value == pytest.approx(0.0123, abs=1e-9)
    assert comparison.difference.r_ohm == pytest.approx(25 + 0.1 * (25.0123 + 0.0299) - 0.001, abs=1e-9)
    assert compare(reference[:3], sensor) is compare([], sensor) is None


def test_a_silent_reference_is_not_bridged():
    time = TIME[(TIME < 1000) | (TIME > 9000)]
    both = heapq.merge(
        readings(time, cycling(time), "ref"), readings(TIME, cycling(TIME)), key=lambda r: r.time
    )
    assert watch(both, compare_to="ref").found[0].comparison.difference.n <= len(time)


@pytest.mark.parametrize("settings", [{}, {"cell": {"substance": "Ga"}}], ids=["bath", "cell"])
def test_replaying_the_history_rebuilds_the_state(settings):
    time = np.arange(0, 6 * 3600, 10.0)
    stream = list(readings(time, 29.7646 + 1e-4 * np.sin(time / 30) - 2 * np.exp(-time / 60)))
    live, rebuilt = (Monitor("probe", MonitorSettings(**settings), None, 10) for _ in range(2))
    for reading in stream:
        live.feed(reading)
        if reading.time > stream[-1].time - rebuilt.history_s:
            rebuilt.feed(reading)
    assert live.state()["state"] in ("stable", "plateau")
    for key in ("state", "alarms", "window", "plateau"):
        assert rebuilt.state().get(key) == live.state().get(key)
    json.dumps(live.state(), allow_nan=False)


@pytest.mark.parametrize(
    "settings", [{"compare_to": "ref"}, {"cell": {"substance": "Ga"}}], ids=["bath", "cell"]
)
def test_memory_is_small_and_does_not_grow(settings):
    time = np.arange(0, 86400, 60.0)
    channels = (
        readings(time, 29.7646 + 1e-4 * np.sin(time), name)
        for name in ("probe", "ref")[: 2 - ("cell" in settings)]
    )
    stream = sorted((each for channel in channels for each in channel), key=lambda each: each.time)
    monitor, sizes = Monitor("probe", MonitorSettings(**settings), None, 60), []
    for half in (stream[: len(stream) // 2], stream[len(stream) // 2 :]):
        for reading in half:
            monitor.feed(reading)
        sizes.append(bytes_held(monitor))
    assert sizes[1] < 80_000
    assert sizes[1] - sizes[0] < 2_000


def bytes_held(monitor):
    copy.deepcopy(monitor)  # whatever is cached on first use
    tracemalloc.start()
    twin = copy.deepcopy(monitor)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert twin.state() == monitor.state()
    return size


@pytest.mark.parametrize("early", [1, 2, 3])
def test_a_gap_among_the_first_readings_is_no_stability(early):
    time = np.concatenate([np.arange(early), np.arange(1500.0, 2400)])
    assert watch(readings(time, cycling(time))).found == []
