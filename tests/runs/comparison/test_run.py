"""Runs in the virtual laboratory."""

from datetime import datetime

import pytest

from daq.errors import BadInput
from daq.reading import Reading
from daq.runs.comparison.guard import Danger, Guard, Watched
from daq.runs.comparison.plan import load_plan
from daq.runs.comparison.record import new_record
from daq.runs.comparison.rehearsal import Rehearsal
from daq.runs.folder import Folder
from daq.runs.halt import Halt
from daq.system.stop import Stop
from drivers.baths.controller import BathState
from drivers.simulators.baths.circulators import Julabo
from rigs import comparison_trials as comparisons
from rigs.comparison_plans import BATH, SIMULATE, write_plan
from rigs.rehearsed_comparisons import rehearsed, rows

MANUAL = BATH.replace("fluke-classic", "manual")


@pytest.mark.parametrize(
    ("seed", "fault", "model", "ending"),
    [
        (1, "alarm", "julabo", "LEVEL ALARM. The bath is parked at 30 °C. It may not go there"),
        (2, "panel", "lauda", "changed to 61.5 °C"),
        (3, "reference pulled out", "huber", "does not follow the bath"),
        (4, "runaway", "eurotherm-modbus", "above max_c"),
        (5, "reference lost", "fluke-scpi", "has given no temperature"),
        (6, "unforeseen error", "eurotherm-bisynch", "ZeroDivisionError"),
        (7, "link lost", "fluke-classic", "NOT PARKED"),
        (8, "power cut at the bath", "fluke-scpi", "the bath has stopped"),
        (10, "reference stuck near the point", "julabo", "withdrawn"),
        (75, "nothing", None, "3 of 3 points"),  # a burst of noise as the bath is first read
        (9, "sensor pulled out", "fluke-classic", "lacked a sensor"),
    ],
)
def test_a_short_run_of_the_benchmark(tmp_path, seed, fault, model, ending):
    trial = comparisons.trial(seed, tmp_path, fault=fault, model=model)
    assert ending in trial.run.ending
    assert [verdict for verdict in comparisons.VERDICTS if trial.tally[verdict]] == []


def test_an_overshoot_that_passes_through_the_set_point_is_no_arrival(tmp_path):
    simulate = "slew_k_per_min = 10\nsettling_s = 60\novershoot_k = 0.4\ncycle_mk = 0"
    record, _ = rehearsed(tmp_path, setpoints_c=[40], simulate=simulate, soak_s=0)
    (point,) = record.points
    start_s = (datetime.fromisoformat(point.start) - datetime.fromisoformat(point.set_at)).total_seconds()
    # It crosses after 102 s, and 0.4 K·x·exp(1 − x) is down to 3 mK at x = 8.
    assert point.slewing_s < 120 and start_s > 102 + 8 * 60
    assert point.sensors["p1"].t90_c == pytest.approx(39.97, abs=0.001)


def test_a_point_that_is_never_stable_is_on_record_and_not_in_the_table(tmp_path):
    def wander_at_first(laboratory, run):
        laboratory.tank.settings = laboratory.tank.settings.model_copy(
            update={"cycle_mk": 1 if run.record.points else 50}
        )

    record, laboratory = rehearsed(tmp_path, wander_at_first, timeout_s=600)
    assert [point.status for point in record.points] == ["unstable", "measured"]
    assert "still waiting for the reference to be stable" in record.points[0].notes[0]
    assert [round(float(row["t90_c"])) for row in rows(tmp_path)] == [60, 60]
    assert record.state == "failed" and laboratory.device.setpoints_c == [40, 60, 30]


def test_a_reference_that_freezes_in_the_overshoot_gives_no_point(tmp_path):
    def freeze(laboratory, run):
        reference = laboratory.virtual.channels["ref"]
        if laboratory.tank.t90_c() > 40.3:
            r_ohm = reference.ohms(1)
            reference.ohms = lambda current_ma: r_ohm

    record, _ = rehearsed(tmp_path, freeze, setpoints_c=[40], soak_s=300)
    assert "kept giving one value" in record.points[0].sensors["p1"].problem and not rows(tmp_path)


def sticking(at_c):
    """The reference keeps its noise, and the first value over `at_c`."""

    def stick(laboratory, run):
        reference = laboratory.virtual.channels["ref"]
        if (t90_c := reference.t90_c(laboratory.elapsed())) > at_c:
            reference.t90_c = lambda at: t90_c

    return stick


@pytest.mark.parametrize(
    ("keys", "ending"),
    [
        ({"setpoints_c": [35, 40, 60]}, "does not follow the bath"),
        ({"setpoints_c": [35, 40, 42]}, "does not follow the bath"),  # a step within follow_k
        ({"setpoints_c": [35, 40, 40]}, "Points 2 to 3 are withdrawn"),
        ({"setpoints_c": [35, 40]}, "does not follow the bath"),  # seen on the way to park_c
        ({"setpoints_c": [35, 40], "bath": BATH.replace("30", "40")}, "every sensor moved"),
        ({"setpoints_c": [35, 40], "bath": MANUAL}, "every sensor moved"),
        ({"setpoints_c": [35, 40, 60], "bath": MANUAL, "timeout_s": 600}, "Point 2 is withdrawn"),
    ],
)
def test_a_reference_that_sticks_and_keeps_its_noise_gives_no_point(tmp_path, keys, ending):
    record, laboratory = rehearsed(tmp_path, sticking(40.1), **keys)
    assert ending in record.message and record.state == "failed"
    assert [round(float(row["t90_c"])) for row in rows(tmp_path)] == [35, 35]
    assert laboratory.plan.is_manual or laboratory.device.setpoint_c == laboratory.plan.settings.bath.park_c


def test_a_withdrawn_point_is_measured_again_on_resuming(tmp_path):
    rehearsed(tmp_path, sticking(40.1), setpoints_c=[40])
    record, _ = rehearsed(tmp_path, setpoints_c=[40])
    assert record.state == "finished" and record.points[0].t90_c == pytest.approx(39.97, abs=0.001)


def test_a_doubtful_point_is_withdrawn_after_a_crash(tmp_path):
    kept = []

    def stick_and_keep(laboratory, run):
        sticking(40.1)(laboratory, run)
        if run.record.points and not kept:
            kept.append((tmp_path / "run/run.json").read_bytes())

    rehearsed(tmp_path, stick_and_keep)
    (tmp_path / "run/run.json").write_bytes(kept[0])
    record, laboratory = rehearsed(tmp_path)
    assert laboratory.device.setpoints_c == [40, 60, 30]
    assert record.points[0].t90_c == pytest.approx(39.97, abs=0.001)


@pytest.mark.parametrize(("park_c", "unproven"), [(30, 0), (40, 1)])
def test_a_last_point_is_proven_only_where_the_bath_is_parked_elsewhere(tmp_path, park_c, unproven):
    record, _ = rehearsed(tmp_path, setpoints_c=[35, 40], bath=BATH.replace("30", str(park_c)))
    assert record.state == "finished" and [point.unproven for point in record.points] == [0, unproven]


def test_sensors_that_are_all_slower_than_the_reference_keep_their_points(tmp_path):
    def lag(laboratory, run):
        true = laboratory.tank.at(0)
        for name in ("p1", "p2"):
            laboratory.virtual.channels[name].t90_c = lambda at: true(at - 100)

    record, _ = rehearsed(tmp_path, lag, simulate=SIMULATE + "\ncycle_mk = 0")
    assert record.state == "finished" and len(rows(tmp_path)) == 4
    assert all("They are slower" in point.notes[0] for point in record.points)


@pytest.mark.parametrize(("stated", "sent_c"), [("C", [40, 30]), ("F", [])])
def test_nothing_is_written_in_a_stated_unit_that_the_reference_belies(tmp_path, monkeypatch, stated, sent_c):
    replies = Julabo._replies
    corio = {"VERSION": "JULABO CORIO CD", "IN_SP_03": "200", "IN_SP_04": "-20", "IN_PV_04": "210"}
    monkeypatch.setattr(Julabo, "_replies", lambda self: replies(self) | corio)
    bath = BATH.replace("fluke-classic", "julabo") + f'\nunit = "{stated}"'
    record, laboratory = rehearsed(tmp_path, setpoints_c=[40], bath=bath)
    assert laboratory.device.setpoints_c == sent_c  # 30 °C as °F would have taken the bath to 86 °C
    assert ("bath.unit" in record.message) == (not sent_c)


def test_a_sensor_that_is_still_settling_is_left_out(tmp_path):
    def creep(laboratory, run):
        true = laboratory.tank.at(0)
        laboratory.virtual.channels["p2"].t90_c = lambda at: true(at) + 1e-4 * at

    record, _ = rehearsed(tmp_path, creep, setpoints_c=[40])
    assert "had not settled" in record.points[0].sensors["p2"].problem
    assert [row["channel"] for row in rows(tmp_path)] == ["p1"]


def test_it_resumes_from_the_first_unfinished_point_and_only_under_the_same_plan(tmp_path):
    def stop(laboratory, run):
        if len(run.record.points) == 1 and run.progress().waiting_for == "the soak to end":
            run.stop(Stop("Ctrl-C"))

    keys = {"setpoints_c": [60, 40]}
    first, laboratory = rehearsed(tmp_path, stop, **keys)
    assert (first.state, first.parked, laboratory.device.setpoints_c) == ("stopped", 1, [60, 40, 30])
    for change, cause in [
        ({"soak_s": 61}, "soak_s was 60.0 when this run began, and is now 61.0"),
        ({"sensors": ["p1"]}, r'sensors was \["p1", "p2"\]'),
        ({"window_s": 130}, "the reference's bath.window_s was 120"),
    ]:
        with pytest.raises(BadInput, match=cause):
            rehearsed(tmp_path, **keys | change)
    second, laboratory = rehearsed(tmp_path, **keys, bath=BATH + '\naddress = "/dev/renamed"')
    assert (second.state, second.run, laboratory.device.setpoints_c) == ("finished", first.run, [40, 30])
    assert second.points[0] == first.points[0] and len(rows(tmp_path)) == 4
    assert "reached from below, and not from above as planned" in second.points[1].notes[0]
    other = tmp_path / "p2.toml"
    other.write_text(other.read_text().replace("EXAMPLE-P2", "other"))
    with pytest.raises(BadInput, match='the thermometer on p2 was "EXAMPLE-P2"'):
        Folder(tmp_path / "run", new_record(load_plan(tmp_path / "plan.toml"), True), tmp_path)


def test_a_watchdog_is_armed_for_the_run_and_disarmed_once_parked(tmp_path):
    seen = set()
    _, laboratory = rehearsed(
        tmp_path,
        lambda laboratory, run: seen.add((laboratory.device.setpoint_c, laboratory.device.watchdog_s)),
        setpoints_c=[40],
        bath=BATH.replace("fluke-classic", "lauda"),
    )
    assert {watchdog_s for t_c, watchdog_s in seen if t_c == 40} == {90}
    assert (laboratory.device.safe_c, laboratory.device.watchdog_s) == (30, 0)


@pytest.mark.parametrize(("deaf_to", "parked"), [(2, 1), (3, 0)])
def test_a_set_point_that_is_not_taken_ends_the_run_and_parking_is_tried_again(tmp_path, deaf_to, parked):
    def deafen(laboratory, run):
        device = laboratory.device
        device.high_c = 0 if len(device.setpoints_c) <= deaf_to else 100

    record, laboratory = rehearsed(tmp_path, deafen)
    assert "the set point 40 °C was written, and reads back as 23.03 °C" in record.message
    assert (laboratory.device.setpoints_c, record.parked) == ([40, 30, 30, 30], parked)


def test_a_manual_bath_asks_for_a_person_and_gives_up_on_none(tmp_path, monkeypatch):
    monkeypatch.setattr(Rehearsal, "ask_for", lambda self, t_c: self.tank.steer(t_c) if t_c == 40 else None)
    asked = set()

    def look(laboratory, run):
        if (progress := run.progress()).attention:
            asked.add(progress.waiting_for)

    record, _ = rehearsed(tmp_path, look, bath=MANUAL, timeout_s=600)
    assert asked == {"someone to set the bath to 40 °C", "someone to set the bath to 60 °C"}
    assert [point.status for point in record.points] == ["measured"]
    assert "nobody has set the bath to 60 °C" in record.message and "set it to 30 °C" in record.message


def test_the_estimate_of_the_end_learns_from_the_first_point(tmp_path):
    ends = []

    def note(laboratory, run):
        if run.record.points:
            ends.append(laboratory.elapsed() + run.progress().remaining_s * laboratory.speed())

    _, laboratory = rehearsed(tmp_path, note, setpoints_c=[43, 63], simulate=SIMULATE)
    assert ends == pytest.approx([laboratory.elapsed()] * len(ends), abs=120)


def test_limits_pass_over_a_spike_and_over_a_bath_that_starts_from_the_room():
    watched = Watched("it", 50, 200)
    for t_c in (23, 23, 23, 49, 60, 60, 60, 1000, 60, 49):
        watched.add(t_c)
    with pytest.raises(Danger, match="°C, which is below min_c"):
        watched.add(49)


def test_a_reference_may_lag_far_behind_while_it_catches_up(tmp_path):
    guard = Guard(load_plan(write_plan(tmp_path)), False)

    def tell(now, reference_c, bath_c):
        guard.reading(Reading(t90_c=reference_c, thermometer="EXAMPLE-REF"), now)
        guard.bath(BathState("C", 100, True, None, bath_c), now)
        guard.check(now)

    for now in range(0, 600, 10):
        tell(now, now / 10, 30 + now / 10)
    assert guard.objection(600) == "the reference to agree with the bath's display"
    with pytest.raises(Halt, match="does not follow"):
        for now in range(600, 750, 10):
            tell(now, 60, 90)
    with pytest.raises(Halt, match="daemon is simulating"):
        guard.reading(Reading(t90_c=60, thermometer="EXAMPLE-REF", simulated=1), 750)
