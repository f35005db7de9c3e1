"""What is told, and when, by a clock that the test moves."""

import pytest

from daq.reading import time_text
from daq.views.notify.letters import MAX_LINES, letters
from daq.views.notify.lookout import Lookout, Memory
from daq.views.notify.notices import Notice
from daq.views.notify.queue import Queue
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


def test_the_first_try_to_connect_is_no_problem_however_short_the_delay():
    seconds = iter(range(100))
    lookout = Lookout(board := Board("broker:1883", clock=lambda: next(seconds)), 0, (), Memory())
    assert lookout.look() + lookout.look() == []
    board.disconnected("refused")
    assert [notice.kind for notice in lookout.look() + lookout.look()] == ["problem"]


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


def test_an_unclean_start_is_told_once_even_if_it_was_quick(night):
    def started(at_s, now_s):
        return health(unclean=1, last_row=time_text(at_s - 8), started=time_text(at_s), time=time_text(now_s))

    [(kind, text)] = night.passes(100, started(1000, 1001))
    assert (kind, "power cut" in text, text.endswith("no rows for the 8 s before that")) == ("problem", 1, 1)
    assert night.restarted().passes(100, started(1000, 1200)) == []
    assert night.passes(100, started(2000, 2001)) == [(kind, text)]
    assert Night().passes(100, started(1000, 1000 + 2 * 86400)) == []


def run(bench, state="running", **fields):
    return {f"run/{bench}": comparison(state, bench=bench, run=bench, **fields)}


def test_neither_a_rehearsal_nor_another_bath_clears_a_dead_run(night):
    night.passes(100, health(), **run("oil"))
    [(_, dead)] = night.passes(100, health())
    for other in (run("rehearsal-oil", simulated=1), run("water")):
        [copy] = other.values()
        assert night.passes(200, health(), comparison=copy, **other) == []
        night.send(*other, "")
    assert night.passes(100, health(), **run("oil")) == [("cleared", dead)]


def test_an_older_t90s_rehearsal_clears_no_dead_run_either(night):
    night.passes(100, health(), comparison=comparison())
    assert [kind for kind, _ in night.passes(200, health())] == ["problem"]
    assert night.passes(200, health(), comparison=comparison(run="other", simulated=1)) == []


def test_a_run_that_the_daemon_relays_as_running_is_dead(night):
    [(kind, text)] = night.passes(200, health(), **run("oil", relayed=1))
    assert (kind, "gone silent" in text) == ("problem", True)


def test_each_outcome_is_told_once_however_late_and_often_it_comes(night):
    night.passes(5, health())
    for minute in (1, 2, 1, 2):  # a run that failed, was resumed and failed again
        ending = comparison("failed", bench="oil", time=time_text(60 * minute), relayed=1)
        night.send("run/oil", ending)
        night.send("comparison", ending)
    night.send("run/oil", comparison(run="next"))
    assert [kind for kind, _ in night.passes(5, health())] == ["problem", "problem"]
    again = night.restarted()
    again.send("run/oil", ending, retained=True)
    assert again.passes(100, health()) == []


@pytest.mark.parametrize(
    ("state", "fields", "kinds"),
    [
        ("failed", {"time": time_text(0), "parking": "parked"}, []),
        ("failed", {"time": time_text(0), "parking": "parked", "relayed": 1}, ["problem"]),
        ("finished", {"time": time_text(0), "parking": "not_parked"}, ["problem"]),
        ("finished", {"time": time_text(0), "parking": "unconfirmed"}, ["problem"]),
        ("finished", {"time": time_text(5100), "parking": "parked"}, ["news"]),
    ],
)
def test_a_new_stations_kept_outcome_is_told_if_it_is_of_our_time_or_matters(state, fields, kinds):
    now = 5000
    lookout = Lookout(board := Board("broker:1883", clock=lambda: now), 60, (), Memory())
    now = 5200
    board.connected()
    board.take("t90/lab/run/oil", comparison(state, **fields).encode(), now, retained=True)
    assert [notice.kind for notice in lookout.look()] == kinds


def test_each_request_to_a_person_is_told_once(night):
    told = []
    for request in ("the move to Zn-9", "the furnace"):
        for minute in range(3):
            fields = {"procedure": "fixed-points", "step": "0417 in Zn-9", "setpoint_c": None, "attention": 1}
            told += night.passes(
                60, health(), **run("sprt", waiting_for=f"{request} ({minute} min)", **fields)
            )
    start = "lab: the fixed-point run night.toml is at point 3 of 5 (0417 in Zn-9), waiting for"
    assert told == [
        ("waiting", f"{start} the move to Zn-9 (1 min)"),
        ("waiting", f"{start} the furnace (1 min)"),
    ]
    assert next(letters([(0, Notice(("lab", "a"), *told[0]))])).title == "t90 lab: a person is needed"


def test_a_smaller_message_leaves_the_rest_waiting_and_keeps_the_end_of_a_long_line():
    long = f"the comparison has failed. {'It read 231.928 °C. ' * 90}THE BATH IS NOT PARKED."
    waiting = [(0, Notice(("lab", str(n)), "problem", text)) for n, text in enumerate([long, "b", "c"])]
    whole, *smaller = letters(waiting)
    assert (whole.covers, len(smaller[-1].body) <= 160) == (tuple(waiting), True)
    for letter in smaller:
        assert letter.covers == (waiting[0],)
        assert letter.body.endswith("THE BATH IS NOT PARKED.")
        assert {word for word in letter.body.split()[4:] if any(map(str.isdigit, word))} <= {"231.928"}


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
    message = next(letters([(0, Notice(("lab", "disk"), "problem", "the disk is full")), *passed]))
    lines = message.body.splitlines()
    assert (message.title, len(lines)) == ("t90 lab: 1 problem, 50 cleared", MAX_LINES + 1)
    assert lines[0].endswith("Problem - the disk is full")
    assert "81 more" in lines[-1]


def test_a_stored_state_opens():
    path = ROOT / "tests/fixtures/format-2/subscribers/notify.json"
    memory = Memory.model_validate_json(path.read_bytes())
    assert [notice.text for _, notice in memory.unsent["line 1 of urls (JSON)"]] == ["lab: bath: too hot"]
    assert Night(memory).passes(100, health()) == [("cleared", "lab: bath: too hot")]


def test_a_stored_state_with_outcomes_opens():
    night = Night(Memory.model_validate_json((ROOT / "tests/fixtures/format-3/notify.json").read_bytes()))
    for bench in ("oil", "water"):
        night.send(f"run/{bench}", comparison("failed", plan=bench, time=time_text(60)), retained=True)
    assert [text.split()[3] for _, text in night.passes(1, health())] == ["water"]
