from datetime import UTC, date, datetime

import numpy as np
import pytest
from pydantic import ValidationError

from daq.monitors import Monitor, MonitorSettings
from daq.thermometry import Certificate, Thermometer
from rigs.curves import START, readings, watch

TIME = np.arange(0, 1000.0)


def alarms(events):
    return [(e.time - START, e.kind, e.data["alarm"]) for e in events if e.kind.startswith("alarm")]


@pytest.mark.parametrize(("name", "sign"), [("high", 1), ("low", -1)])
def test_a_limit_has_a_delay_and_hysteresis(name, sign):
    beyond_k = np.select(
        [TIME < 100, TIME < 105, TIME < 200, TIME < 300, TIME < 600], [-1, 1, -1, 0.001, -0.009], -0.011
    )
    watched = watch(readings(TIME, 25 + sign * beyond_k), alarms={f"{name}_c": 25, "clear_delay_s": 30})
    assert alarms(watched.events) == [(210, "alarm", name), (630, "alarm_cleared", name)]


def test_noise_about_a_limit_gives_one_alarm():
    t90_c = 24.99 + 2e-5 * TIME + 1e-3 * np.random.default_rng(1).normal(size=len(TIME))
    watched = watch(readings(TIME, t90_c), alarms={"high_c": 25, "delay_s": 0, "clear_delay_s": 0})
    assert [kind for _, kind, _ in alarms(watched.events)] == ["alarm"]
    assert watched.state["alarms"] == ["high"]


@pytest.mark.parametrize("interval_s", [1, 100])
def test_the_rate_of_change(interval_s):
    time = np.arange(0, 5000, interval_s)
    rate_mk_per_min = np.select([time < 1000, time < 2000, time < 3000], [9, -12, -9], 7)
    t90_c = 25 + np.cumsum(rate_mk_per_min) * interval_s / 6e4
    (started, *_), (cleared, *_) = alarms(watch(readings(time, t90_c), alarms={"rate_mk_per_min": 10}).events)
    assert 1000 < started <= 1100 + 2 * interval_s
    assert 3000 < cleared <= 3100 + 2 * interval_s


@pytest.mark.parametrize("invalid", [True, False], ids=["invalid readings", "no readings"])
def test_stale_data(invalid):
    monitor, events = Monitor("probe", MonitorSettings(alarms={"stale_s": 20}), None, 1), []
    for reading in readings(TIME, np.where((TIME > 100) & (TIME < 500), np.nan, 25)):
        events += monitor.feed(reading) if reading.valid or invalid else []
        events += monitor.tick(reading.time)
    assert alarms(events) == [(131, "alarm", "stale"), (510, "alarm_cleared", "stale")]


def test_an_instrument_that_never_answers_is_stale():
    monitor = Monitor("probe", MonitorSettings(), None, 2)
    assert alarms(event for second in range(200) for event in monitor.tick(START + second)) == [
        (71, "alarm", "stale")
    ]


def test_the_time_that_the_daemon_was_stopped_is_not_stale():
    monitor = Monitor("probe", MonitorSettings(), None, 1)
    for reading in readings(TIME, np.full(len(TIME), 25.0)):
        monitor.feed(reading)
    assert alarms(event for second in range(5000, 5030) for event in monitor.tick(START + second)) == []


@pytest.mark.parametrize("wanted", [True, False])
def test_a_calibration_expires_after_its_last_day(wanted):
    thermometer = Thermometer(Certificate(serial="pt", cvd={"r0_ohm": 100}, expires=date(2025, 6, 15)))
    midnight = datetime(2025, 6, 16, tzinfo=UTC).timestamp() - START
    stream = readings(midnight - 500 + TIME, np.full(len(TIME), 25.0))
    watched = watch(stream, thermometer, alarms={"calibration_expired": wanted})
    assert alarms(watched.events) == [(midnight + 10, "alarm", "calibration_expired")] * wanted


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"alarms": {"low_c": 30, "high_c": 20}}, "swap them"),
        ({"alarms": {"low_c": 20, "high_c": 20.005}}, "lower hysteresis_mk"),
        ({"cell": {"substance": "Sn"}, "bath": {}}, "remove one"),
        ({"cell": {"substance": "Sn"}, "compare_to": "ref"}, "in a bath"),
        ({"cell": {"substance": "Sn", "fall_mk": 20}}, "smaller than end_mk"),
        ({"cell": {"substance": "Sn", "depth_m": 18}}, "less than or equal to 1"),
        ({"cell": {"substance": "H2O", "realisation": "melt"}}, "remove realisation"),
        ({"bath": {"window_s": float("nan")}}, "finite"),
    ],
)
def test_impossible_settings_are_refused(settings, cure):
    with pytest.raises(ValidationError, match=cure):
        MonitorSettings(**settings)
