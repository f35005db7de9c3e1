"""Every way out of a run, against baths that lag, ramp, stick and are set at the panel."""

import pytest

from daq.runs import folder
from daq.system.stop import Stop
from rigs.comparison_plans import BATH
from rigs.rehearsed_comparisons import rehearsed

ONE_POINT = {"setpoints_c": [60]}


def once(when, action):
    """Make a function for each tick that acts the first time that the run waits for `when`."""
    done = []

    def each_tick(laboratory, run):
        if not done and when in run.progress().waiting_for:
            done.append(action(laboratory, run))

    return each_tick


class SlowPanel:
    """The bath shows each set point `lag_s` late, or moves to it at `k_per_s`."""

    def __init__(self, lag_s=0, k_per_s=1e9):
        self.lag_s, self.k_per_s, self.sent, self.goal_c, self.now = lag_s, k_per_s, [], None, 0

    def fit(self, laboratory):
        self.show = laboratory.device.turn_knob
        laboratory.device.turn_knob = lambda t_c: self.sent.append((laboratory.elapsed() + self.lag_s, t_c))

    def tick(self, laboratory, run):
        now, shown_c = laboratory.elapsed(), laboratory.device.setpoint_c
        while self.sent and self.sent[0][0] <= now:
            self.goal_c = self.sent.pop(0)[1]
        stride_k, self.now = self.k_per_s * (now - self.now), now
        if self.goal_c not in (None, shown_c):
            self.show(min(max(self.goal_c, shown_c - stride_k), shown_c + stride_k))


@pytest.mark.parametrize("keys", [{"lag_s": 40}, {"k_per_s": 0.1}, {"lag_s": 20, "k_per_s": 0.1}])
def test_a_set_point_that_shows_late_or_ramps_is_no_fault(tmp_path, keys):
    panel = SlowPanel(**keys)
    record, laboratory = rehearsed(tmp_path, panel.tick, panel.fit, **ONE_POINT)
    assert (record.state, record.parking, panel.goal_c) == ("finished", "parked", 30)
    assert laboratory.device.setpoints_c.count(60) == 1


def test_a_write_that_has_not_shown_yet_is_overwritten_though_the_bath_shows_park_c(tmp_path):
    panel = SlowPanel(lag_s=40)
    stop = once("show its new set point", lambda laboratory, run: run.stop(Stop("Ctrl-C")))

    def fit(laboratory):
        laboratory.device.turn_knob(30)
        panel.fit(laboratory)

    record, laboratory = rehearsed(tmp_path, lambda *both: (panel.tick(*both), stop(*both)), fit)
    assert laboratory.device.setpoints_c[:2] == [40, 30] and laboratory.device.setpoints_c[-1] == 30
    assert record.parking == "unconfirmed" and "park_c was written, and not confirmed" in record.message


def stick_heater(laboratory, run):
    laboratory.tank.steer(105)
    laboratory.tank.steer = lambda setpoint_c: None


def test_a_bath_that_heats_on_is_not_parked_and_keeps_its_watchdog(tmp_path):
    bath = BATH.replace("fluke-classic", "lauda")
    record, laboratory = rehearsed(tmp_path, once("to be parked", stick_heater), bath=bath, **ONE_POINT)
    assert (record.state, record.parked, laboratory.device.watchdog_s) == ("failed", 0, 90)
    assert "NOT PARKED" in record.message and "has not turned" in record.message


def test_a_bath_may_coast_on_before_it_turns(tmp_path):
    began = []

    def coast(laboratory, run):
        if "to be parked" in run.progress().waiting_for:
            began.append(laboratory.elapsed())
            laboratory.tank.steer(62 if began[-1] - began[0] < 70 else 30)

    record, _ = rehearsed(tmp_path, coast, **ONE_POINT)
    assert record.state == "finished" and began[-1] - began[0] > 70


def test_a_set_point_that_goes_back_is_written_again_and_not_called_parked(tmp_path):
    go_back = once("to be parked", lambda laboratory, run: laboratory.device.turn_knob(60))
    record, laboratory = rehearsed(tmp_path, go_back, **ONE_POINT)
    assert laboratory.device.setpoints_c == [60, 30, 30] and record.parking == "not_parked"


@pytest.mark.parametrize(("knob_c", "fate", "left_at_c"), [(45, "left", 45), (112, "parked", 30)])
def test_only_a_setting_within_the_limits_is_left(tmp_path, knob_c, fate, left_at_c):
    turn = once("the soak", lambda laboratory, run: laboratory.device.turn_knob(knob_c))
    record, laboratory = rehearsed(tmp_path, turn, setpoints_c=[108])
    assert (record.parking, laboratory.device.setpoint_c) == (fate, left_at_c)
    assert ("above max_c, 110 °C" in record.message) == (fate == "parked")


def test_a_setting_that_ramps_past_the_limits_is_parked(tmp_path):
    panel = SlowPanel(k_per_s=0.05)
    turn = once("the soak", lambda laboratory, run: laboratory.device.turn_knob(114))
    record, _ = rehearsed(
        tmp_path, lambda *both: (turn(*both), panel.tick(*both)), panel.fit, setpoints_c=[100], timeout_s=4000
    )
    assert (panel.goal_c, record.parking) == (30, "parked")


def test_an_urgent_stop_writes_park_c_and_claims_no_more(tmp_path):
    at = []

    def close(laboratory, run):
        at.append(laboratory.elapsed())
        run.stop(Stop("the closing of its console", urgent=True))

    record, laboratory = rehearsed(tmp_path, once("the soak", close), **ONE_POINT)
    assert (laboratory.device.setpoint_c, record.state, record.parking) == (30, "stopped", "unconfirmed")
    assert laboratory.elapsed() - at[0] <= 2 * laboratory.tick_s


@pytest.mark.parametrize(("found_c", "left_at_c"), [(60, 30), (45, 45), (-12, 30)])
def test_a_run_that_is_resumed_on_a_full_disk_parks_what_it_left(tmp_path, monkeypatch, found_c, left_at_c):
    killed = []
    keep = once("the soak", lambda laboratory, run: killed.append((tmp_path / "run/run.json").read_bytes()))
    rehearsed(tmp_path, keep, **ONE_POINT)
    (tmp_path / "run/run.json").write_bytes(killed[0])

    def full(path, text):
        raise OSError(28, "No space left on device")

    def set_bath(laboratory):
        killed.append(laboratory.device)
        laboratory.device.low_c = -20
        laboratory.device.turn_knob(found_c)

    monkeypatch.setattr(folder, "replace_file", full)
    with pytest.raises(OSError, match="No space"):
        rehearsed(tmp_path, before=set_bath, **ONE_POINT)
    assert killed[1].setpoint_c == left_at_c


def test_a_run_that_fails_before_its_first_write_leaves_the_bath_alone(tmp_path):
    def unplug(laboratory):
        laboratory.virtual.channels["ref"].connected = False

    record, laboratory = rehearsed(tmp_path, before=unplug)
    assert laboratory.device.setpoints_c == [] and "Nothing was written" in record.message


def test_a_failure_calls_for_a_person_while_the_bath_is_still_watched(tmp_path):
    called = []
    stick = once("the soak", stick_heater)

    def each_tick(laboratory, run):
        stick(laboratory, run)
        laboratory.virtual.channels["ref"].connected = laboratory.tank.t90_c() < 61
        called.extend([run.progress().waiting_for] * run.progress().attention)

    record, _ = rehearsed(tmp_path, each_tick, **ONE_POINT)
    assert "look at the bath" in called[0] and record.parking == "not_parked"
