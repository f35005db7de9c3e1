"""What is told, and when, by a clock that the test moves."""

import pytest

from daq.views.notify.lookout import Lookout, Memory
from daq.views.notify.notices import Notice
from daq.views.notify.queue import MAX_LINES, Queue, letter
from daq.views.subscriber.board import Board
from rigs.support import ROOT
from tests.views.dashboard.payloads import comparison, health, monitor, reading

HOT = health("alarm/bath/high", message="bath: too hot")
SILENT = "lab: the station has gone silent; its computer or its network may be down"


class Night:
    def __init__(self, memory=None, wanted=()):
        self.now = 0
        self.board = Board("broker:1883", clock=lambda: self.now)
        self.lookout = Lookout(self.board, 60, wanted, memory or Memory())
        self.board.connected()
        self.send("status", "online", retained=True)

    def send(self, topic, payload, retained=False):
        self.board.take(f"t90/lab/{topic}", payload.encode(), self.now, retained)
        assert not self.board.dropped

    def passes(self, seconds, health=None, **others):
        """What is told while the station sends these topics every second."""
        told = []
        for _ in range(seconds):
            for topic, payload in ({"health": health} | others).items():
                if payload:
                    self.send(topic, payload)
            told += [(notice.kind, notice.text) for notice in self.lookout.look()]
            self.now += 1
        return told

    def restarted(self):
        return Night(Memory.model_validate_json(self.lookout.memory({}).model_dump_json()))


@pytest.fixture
def night():
    return Night()


def test_a_problem_is_told_once_after_the_delay_and_once_when_it_has_cleared(night):
    assert night.passes(60, HOT) == []
    assert night.passes(1, HOT) == [("problem", "lab: bath: too hot")]
    assert night.passes(3600, health("alarm/bath/high", message="hotter")) + night.passes(60, health()) == []
    assert night.passes(3600, health()) == [("cleared", "lab: bath: too hot")]


def test_short_problems_far_apart_are_never_told(night):
    assert [told for _ in range(20) for told in night.passes(50, HOT) + night.passes(70, health())] == []


@pytest.mark.parametrize(("on_s", "off_s", "most"), [(5, 5, 1), (50, 2, 1), (90, 90, 3), (300, 300, 7)])
def test_a_fault_that_flaps_all_night_is_told_but_makes_no_flood(night, on_s, off_s, most):
    told = []
    while night.now < 4 * 3600:
        told += night.passes(on_s, HOT) + night.passes(off_s, health())
    assert 1 <= len(told) <= most
    assert told[-1][0] == "problem"
    assert [kind for kind, _ in night.passes(3600, health())] == ["cleared"]


def test_a_dead_stations_alarm_has_not_cleared(night):
    night.passes(100, HOT)
    night.send("status", "offline")
    assert night.passes(1000) == [("problem", "lab: the station is offline")]
    night.send("status", "online")
    assert night.passes(1000, HOT) == [("cleared", "lab: the station is offline")]


def test_a_quick_restart_is_no_news_but_a_stop_is(night):
    for seconds, told in ((10, []), (100, [("problem", "lab: the station was stopped")])):
        night.send("health", health("stopped"))
        night.send("status", "offline")
        assert night.passes(seconds) == told
        night.send("status", "online")
        night.passes(100, health())


def test_a_stale_online_fools_nobody_however_often_the_broker_returns(night):
    night.passes(100, health())
    told = []
    for _ in range(3):
        night.board.broker_problem = "refused"
        told += night.passes(10)
        night.board.connected()
        for topic, payload in {
            "status": "online",
            "health": health(),
            "channel/a/latest": reading(0),
        }.items():
            night.send(topic, payload, retained=True)
        night.send("channel/a/reading", reading(0))  # held for us by the broker
        told += night.passes(200)
    assert told == [("problem", SILENT)]
    assert night.passes(100, health()) == [("cleared", SILENT)]


def test_a_lost_broker_is_one_problem_and_clears_no_other(night):
    night.passes(100, HOT)
    night.board.broker_problem = "refused"
    [(kind, text)] = night.passes(1000)
    assert (kind, "broker:1883" in text, "refused" in text) == ("problem", True, True)
    night.board.connected()
    assert night.passes(5) + night.passes(1000, HOT) == [("cleared", text)]


def test_hearing_nobody_is_a_problem(night):
    night.send("status", "")
    [(_, text)] = night.passes(100)
    assert "may read t90/#" in text


def test_a_station_without_a_health_topic_is_judged_by_its_others(night):
    night.send("channel/bath/monitor", monitor(alarms=["high"]))
    night.send("instrument/bridge/status", '{"connected": false, "reason": "silence"}')
    told = night.passes(100, **{"channel/bath/latest": reading(0, simulated=1)})
    assert [text for _, text in told] == [
        "lab (simulated): bath: alarm high",
        "lab (simulated): bridge is not connected: silence",
    ]
    assert ["gone silent" in text for _, text in night.passes(100)] == [True]


@pytest.mark.parametrize(
    ("wanted", "told"), [((), []), (["stable"], [("news", "lab: bath: stable, for 5 min")])]
)
def test_a_stable_bath_is_told_on_request_and_its_end_is_not(wanted, told):
    night = Night(wanted=wanted)
    night.send("channel/bath/monitor", monitor())
    assert night.passes(1000, health()) == told
    night.send("channel/bath/monitor", monitor(state="settling"))
    assert night.passes(1000, health()) == []


def test_a_restart_repeats_nothing_and_tells_what_cleared_meanwhile(night):
    night.passes(100, HOT)
    assert night.restarted().passes(1000, HOT) == []
    assert night.restarted().passes(1000, health()) == [("cleared", "lab: bath: too hot")]


@pytest.mark.parametrize(
    ("state", "told"),
    [
        ("finished", ("news", "lab: the comparison night.toml has finished. Parked.")),
        (
            "failed",
            ("problem", "lab: the comparison night.toml has failed at point 3 of 5 (100 °C). Parked."),
        ),
    ],
)
def test_the_end_of_a_comparison_is_told_at_once_and_once(night, state, told):
    assert night.passes(100, health(), comparison=comparison()) == []
    away, new = night.restarted(), Night()
    for listener in (night, away, new):
        listener.send("comparison", comparison(state, message="Parked."), retained=True)
    assert night.passes(1, health()) == away.passes(1, health()) == [told]
    assert night.passes(1000, health()) == new.passes(1000, health()) == []


def test_a_long_cause_hides_neither_an_unparked_bath_nor_half_a_number(night):
    message = f"Ended early: {'a long cause, ' * 30}and so on. THE BATH IS NOT PARKED."
    [(_, text)] = night.passes(1, health(), comparison=comparison("failed", message=message))
    assert text.endswith(message)
    [(_, text)] = night.passes(100, health("alarm", message=f"{'x' * 290} reads 231.928 °C"))
    assert text.endswith("x reads…")


def test_the_end_of_a_resumed_comparison_is_told_too(night):
    states = ("running", "stopped", "running", "finished")
    told = [night.passes(5, health(), comparison=comparison(state)) for state in states]
    assert [[kind for kind, _ in each] for each in told] == [[], ["problem"], [], ["news"]]


def test_a_rehearsed_comparison_does_not_make_a_dead_station_of_one_that_never_ran(night):
    told = night.passes(1, comparison=comparison("finished", simulated=1)) + night.passes(1000)
    assert told == [("news", "lab (simulated): the comparison night.toml has finished.")]


def test_a_dead_comparison_is_told_although_its_station_lives(night):
    night.passes(100, health(), comparison=comparison())
    [(kind, text)] = night.passes(1000, health())
    assert (kind, "gone silent at point 3 of 5" in text, "may still be at its set point" in text) == (
        "problem",
        1,
        1,
    )
    assert night.passes(100, health(), comparison=comparison(run="second")) == [("cleared", text)]


def test_a_comparison_that_needs_a_person_says_so_at_each_point(night):
    for point in (1, 2):
        asking = comparison(point=point, attention=1, waiting_for="someone to set the bath")
        [(_, text)] = night.passes(200, health(), comparison=asking)
        assert text.endswith(f"point {point} of 5 (100 °C), waiting for someone to set the bath")


def test_a_notice_every_second_makes_a_burst_and_then_one_message_a_minute():
    queue, sent = Queue(60), []
    for now in range(600):
        queue.add(Notice(("lab", str(now)), "problem", "x"), now)
        if queue.due(now):
            sent.append(now)
            queue.sent(list(queue.waiting), now)
    assert sent == [0, 1, 2, 3, 4, *range(60, 600, 60)]


def test_a_service_that_is_down_is_tried_ever_more_seldom():
    queue, tries = Queue(60), []
    queue.add(Notice(("lab", "a"), "problem", "x"), 0)
    for now in range(1200):
        if queue.due(now):
            tries.append(now)
            queue.failed(now)
    assert tries == [0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 811, 1111]


def test_a_long_message_keeps_the_problem_that_still_stands():
    passed = [(1, Notice(("lab", str(n)), kind, "old")) for n in range(50) for kind in ("problem", "cleared")]
    message = letter([(0, Notice(("lab", "disk"), "problem", "the disk is full")), *passed])
    lines = message.body.splitlines()
    assert (message.title, len(lines)) == ("t90 lab: 1 problem, 50 cleared", MAX_LINES + 1)
    assert lines[0].endswith("Problem - the disk is full")
    assert "81 more" in lines[-1]


def test_a_stored_state_opens():
    path = ROOT / "tests/fixtures/format-2/subscribers/notify.json"
    memory = Memory.model_validate_json(path.read_bytes())
    assert [notice.text for _, notice in memory.unsent["line 1 of urls (JSON)"]] == ["lab: bath: too hot"]
    assert Night(memory).passes(100, health()) == [("cleared", "lab: bath: too hot")]
