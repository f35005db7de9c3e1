"""What the dashboard makes of the messages that it is given, by a clock that the test moves."""

import json

import pytest

from daq.reading import time_text
from daq.views.dashboard.cards import page_state, trace
from daq.views.dashboard.history import History
from daq.views.dashboard.records import Series
from daq.views.subscriber.board import Board
from tests.views.dashboard.payloads import comparison, event, health, meta, monitor, reading

NOW = 1_772_366_400.0


class Wall:
    def __init__(self):
        self.history, self.uptime_s = History.in_memory(), 0
        self.board = Board("broker:1883", self.history, lambda: self.uptime_s)
        self.board.connected()
        self.send("status", "online")
        self.send("channel/bath/meta", meta())
        self.send("channel/bath/monitor", monitor())
        self.send("channel/bath/latest", reading(NOW))

    def send(self, topic, payload, now=NOW, station="lab", retained=False):
        self.board.take(f"t90/{station}/{topic}", payload.encode(), now, retained)

    def state(self, now=NOW):
        return json.loads(json.dumps(page_state(self.board, self.history, now), allow_nan=False))

    def station(self, now=NOW):
        return self.state(now)["stations"][0]

    def card(self, now=NOW):
        return self.station(now)["channels"][0]

    def trace(self):
        return trace(self.board.stations["lab"].channels["bath"], [], NOW)


@pytest.fixture
def wall():
    return Wall()


def test_a_live_channel(wall):
    card = wall.card()
    assert (card["t90_c"], card["expanded_u_mk"], card["coverage_factor"]) == ("24.6127", "1.3", "2")
    assert (card["tone"], card["state"], card["cautions"]) == ("ready", "stable", [])
    assert [(term["name"], term["share"]) for term in card["budget"]] == [
        ("fixed points", pytest.approx(0.64)),
        ("noise", pytest.approx(0.36)),
    ]


@pytest.mark.parametrize(
    ("topic", "payload", "state"),
    [
        ("status", "offline", "station offline"),
        ("instrument/bridge/status", '{"connected": false, "reason": "silence"}', "no instrument"),
        ("channel/bath/latest", reading(NOW + 1, None, valid=0, status="no_reply"), "no reply"),
        ("channel/bath/latest", reading(NOW + 1, 20.0, valid=0, status="overload"), "overload"),
        ("channel/bath/latest", reading(NOW - 3600), "stale"),
    ],
)
def test_a_value_that_is_not_current_is_never_called_stable(wall, topic, payload, state):
    wall.send(topic, payload)
    assert (wall.card()["tone"], wall.card()["state"]) == ("fault", state)


def test_a_value_goes_stale_after_three_intervals(wall):
    wall.send("channel/bath/meta", meta(interval_s=60))
    assert [wall.card(NOW + age)["state"] for age in (179, 181)] == ["stable", "stale"]


def test_an_instrument_slower_than_its_interval_is_not_stale_between_readings(wall):
    for time in (NOW + 90, NOW + 180):
        wall.send("channel/bath/latest", reading(time), time)
    assert [wall.card(NOW + 180 + age)["state"] for age in (100, 300)] == ["stable", "stale"]


def test_a_station_whose_clock_is_ahead_still_goes_stale(wall):
    wall.send("channel/bath/latest", reading(NOW + 9999))
    assert wall.card()["cautions"] == ["station's clock is ahead"]
    wall.send("channel/bath/latest", reading(NOW + 9999), NOW + 11)
    assert wall.card(NOW + 11)["state"] == "stale"


def test_cautions(wall):
    wall.send("channel/bath/latest", reading(NOW + 1, status="extrapolated", simulated=1, u_complete=0))
    assert wall.card()["cautions"] == ["simulated", "extrapolated", "U incomplete"]


async def test_backlog_is_plotted_when_it_was_measured_and_is_not_the_value(wall):
    for _ in range(2):
        wall.send("channel/bath/reading", reading(NOW - 1800, 20.0))
        wall.send("channel/bath/reading", reading(NOW - 1700, 99.0, simulated=1))
    assert wall.card()["t90_c"] == "24.6127"
    for _ in ("unsaved", "saved"):
        points = await wall.history.points(Series("lab", "bath"), NOW - 3600, NOW)
        assert [point[:2] for point in points] == [(NOW - 1800, 20.0), (NOW - 1800, None), (NOW, 24.6126814)]
        await wall.history.save(NOW)


async def test_the_backlog_of_a_removed_channel_is_kept_but_brings_no_card_back(wall):
    wall.send("channel/bath/meta", "")
    for station in ("lab", "retired"):
        wall.send("channel/bath/reading", reading(NOW - 5, 20.0), station=station)
        assert (await wall.history.points(Series(station, "bath"), 0, NOW))[0][:2] == (NOW - 5, 20.0)
    assert [(each["name"], each["channels"]) for each in wall.state()["stations"]] == [("lab", [])]


async def test_what_the_broker_held_of_a_slow_channel_has_only_its_true_gaps(tmp_path):
    def send(board, leaf, payload, now):
        board.take(f"t90/lab/channel/bath/{leaf}", payload.encode(), now)

    board = Board("broker:1883", history := History.in_file(tmp_path / "history", 10))
    send(board, "meta", meta(interval_s=60), NOW)
    send(board, "reading", reading(NOW), NOW)
    await history.close()
    board = Board("broker:1883", history := History.in_file(tmp_path / "history", 10))
    for minute in (1, 2, 3, 20, 21):
        send(board, "reading", reading(NOW + 60 * minute), NOW + 1300)
    points = await history.points(Series("lab", "bath"), NOW, NOW + 1300)
    await history.close()
    assert [point.time for point in points if point.t90_c is None] == [NOW + 180]


def test_health_is_shown_with_its_figures(wall):
    assert wall.station()["health"]["state"] == "unknown"
    figures = {"disk": {"free_bytes": 80_000_000, "days_left": 2.5}, "clock": {"synchronised": 0}}
    wall.send("health", health("disk_low", message="the disk is nearly full", **figures))
    assert wall.station()["health"] == {
        "state": "unwell",
        "simulated": False,
        "problems": [{"message": "the disk is nearly full", "since": None}],
        "figures": ["0.08 GB free, enough for 2.5 d", "clock not synchronised"],
    }
    wall.send("health", health())
    assert wall.station()["health"]["state"] == "well"


def test_a_stale_online_does_not_pass_for_life(wall):
    wall.uptime_s = 100
    wall.board.connected()
    kept = {"status": "online", "health": health(), "channel/bath/meta": meta(interval_s=3600)}
    for topic, payload in kept.items():
        wall.send(topic, payload, retained=True)
    assert (wall.station()["health"]["state"], wall.station()["offline"]) == ("unknown", False)
    wall.uptime_s += 31
    assert (wall.station()["health"]["state"], wall.station()["offline"]) == ("offline", True)
    assert wall.card()["state"] == "station offline"
    wall.send("health", health())
    assert (wall.station()["health"]["state"], wall.card()["state"]) == ("well", "stable")


def test_a_comparison_runs_goes_silent_ends_and_is_forgotten(wall):
    wall.send("comparison", comparison())
    run = wall.station()["comparison"]
    assert (run["place"], run["detail"]) == ("at point 3 of 5 (100 °C)", "waiting for the soak to end")
    assert (run["done"], run["end"]) == (0.4, NOW + 7200)
    wall.uptime_s += 31
    assert (wall.station()["comparison"]["state"], wall.station()["comparison"]["end"]) == ("silent", None)
    wall.send("comparison", comparison("failed", message="Parked.", time=time_text(NOW)))
    assert wall.station(NOW + 86000)["comparison"]["detail"] == "Parked."
    assert wall.station(NOW + 87000)["comparison"] is None


def test_the_view_in_mk_counts_from_the_fixed_point_or_the_mean(wall):
    wall.send("channel/bath/monitor", monitor(window={"t90_c": 24.6}, since=time_text(NOW - 60)))
    assert (wall.trace()["zero"], wall.trace()["steady_since"]) == ("the mean, 24.6000 °C", NOW - 60)
    wall.send("channel/bath/monitor", monitor(substance="Sn", expected_t90_c=231.928))
    assert wall.trace()["zero"] == "the Sn point, 231.9280 °C"


def test_a_plateaus_plot_is_scaled_without_its_first_fifth(wall):
    plateau = {"t90_c": 231.928, "start": time_text(NOW - 1000)}
    wall.send("channel/bath/monitor", monitor(state="plateau", plateau=plateau))
    assert wall.trace()["steady_since"] == pytest.approx(NOW - 800, abs=1e-3)


def test_a_vanishing_uncertainty_takes_no_room(wall):
    wall.send("channel/bath/meta", meta(budget_mk={"noise": 1e-300}))
    wall.send("channel/bath/latest", reading(NOW + 1, expanded_u_mk=1e-300))
    assert (wall.card()["expanded_u_mk"], wall.card()["budget"][0]["u_mk"]) == (None, "0")


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("status", "perhaps"),
        ("event", "[]"),
        ("health", '{"ok": 1}'),
        ("comparison", comparison("dancing")),
        ("channel/new/latest", "{"),
        ("channel/bath/latest", "[" * 10_000),
        ("channel/bath/latest", reading(NOW + 1, float("nan"))),
        ("channel/bath/latest", reading(NOW + 1, 1e300)),
        ("channel/bath/latest", reading(NOW + 1, "25")),
        ("channel/bath/latest", reading(None)),
        ("channel/bath/latest", reading(NOW + 1, thermometer="x" * 70_000)),
        ("channel/bath/meta", meta(budget_mk={"noise": "low"})),
        ("channel/bath/monitor", monitor(alarms=["a"] * 51)),
        ("instrument/bridge/status", '{"connected": "no"}'),
    ],
    ids=lambda text: text[:20],
)
def test_a_malformed_message_is_counted_and_changes_nothing(wall, topic, payload):
    before = wall.state()
    wall.send(topic, payload)
    assert wall.state() == before | {"dropped": 1}


def test_everything_has_a_limit(wall):
    for number in range(600):
        wall.send("status", "online", station=f"s{number}")
        wall.send(f"channel/c{number}/meta", meta())
        wall.send(f"instrument/i{number}/status", '{"connected": true}')
        wall.send("event", event(NOW - number, number))
        wall.send(f"run/b{number}", comparison())
    lab = wall.board.stations["lab"]
    assert [len(x) for x in (wall.board.stations, lab.channels, lab.instruments, lab.runs)] == [
        100,
        500,
        200,
        50,
    ]
    assert [known.seq for known in wall.history.recent_events] == list(range(40))


def test_events_come_newest_first_and_once(wall):
    for seq in (2, 1, 2, 3):
        wall.send("event", event(NOW - 10 + seq, seq, f"number {seq}"))
    assert [e["message"] for e in wall.state()["events"]] == ["number 3", "number 2", "number 1"]


async def test_past_events_are_those_of_the_stations_asked_for_and_a_rehearsals_are_marked(wall):
    wall.send("event", event(NOW))
    wall.send("event", json.dumps(json.loads(event(NOW - 1)) | {"simulated": 1}), station="other")
    assert [row["simulated"] for row in wall.state()["events"]] == [False, True]
    for _ in ("unsaved", "saved"):
        [found] = await wall.history.events(0, NOW, 1, ["other"])
        assert (found.station, found.simulated) == ("other", True)
        await wall.history.save(NOW)


def test_what_is_cleared_at_the_broker_leaves_the_wall(wall):
    wall.send("channel/bath/meta", "")
    assert wall.state()["stations"][0]["channels"] == []
    wall.send("status", "")
    assert wall.state()["stations"] == []
