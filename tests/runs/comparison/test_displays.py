"""Sensors that the operator reads, and loggers whose exports are matched afterwards."""

import csv
import json
import math
from datetime import datetime, timedelta, timezone

import pytest

from daq.errors import BadInput
from daq.runs.comparison.plan import load_plan
from daq.runs.operator import VirtualOperator
from daq.system.stop import Stop
from rigs.comparison_plans import SIMULATE, write_plan
from rigs.rehearsed_comparisons import rehearsed, rows

TERMS = "terms.uniformity = { half_width_mk = 30 }\nterms.immersion = { u_mk = [0, 10], at_c = [20, 60] }\n"
DISPLAY = f'{SIMULATE}\n[displays.d]\nserial = "D-1"\nresolution_k = 0.1\n'
LOGGER = f'{SIMULATE}\n[displays.l]\nserial = "L-1"\nresolution_k = 0.01\nreadings = 0\n{TERMS}'


class Typist(VirtualOperator):
    """Answers each prompt with the next line. None is no answer."""

    def __init__(self, *lines):
        super().__init__()
        self.script, self.prompts = list(lines), []

    def prompt(self, prompt):
        self.prompts.append(str(prompt))
        if line := self.script.pop(0):
            for each in line.split("|"):
                self.type(each)

    def sit(self, laboratory):
        laboratory.operator = self


def typed(folder, *lines, each_tick=lambda laboratory, run: None, display=DISPLAY + TERMS, **keys):
    typist = Typist(*lines)
    keys = {"sensors": None, "setpoints_c": [40]} | keys
    record, _ = rehearsed(folder, each_tick, typist.sit, simulate=display, **keys)
    assert not typist.script
    return record, typist.prompts


def sources(row):
    return {each["source"]: each for each in row["budget"]}


def test_its_point_has_the_references_budget_the_baths_its_scatter_and_its_resolution(tmp_path):
    record, _ = typed(tmp_path, "40.1", "40,2 °C", "40.3", sensors=["p1"])
    assert record.state == "finished"
    channel, display = record.points[0].sensors.values()
    assert (display.indicated_c, display.typed_c) == (40.2, [40.1, 40.2, 40.3])
    assert display.t90_c == pytest.approx(39.97, abs=0.003)  # the bath's own display is 0.03 K high
    assert display.difference_mk == pytest.approx(230, abs=3)
    own = sources(display.row)
    of_reference = {k: v["u_mk"] for k, v in sources(channel.row).items() if k.startswith("reference")}
    assert len(of_reference) > 3
    assert {k: own[k]["u_mk"] for k in of_reference} == pytest.approx(of_reference, abs=1e-4)
    assert own["uniformity"]["u_mk"] == pytest.approx(30 / math.sqrt(3))
    assert own["immersion"]["u_mk"] == pytest.approx(5, abs=0.01)
    (scatter,) = (each for label, each in own.items() if label.startswith("scatter"))
    assert (scatter["u_mk"], scatter["dof"]) == (pytest.approx(100 / math.sqrt(3)), 2)
    (cycle,) = (each for label, each in own.items() if ": scatter" in label)
    assert cycle["u_mk"] == pytest.approx(1 / math.sqrt(2), abs=0.2)
    # 2·√(57.7² + 17.3² + 5²) is 121.0, and with 28.9 for the step it is 134.0. The table has the step apart.
    assert (display.row["expanded_u_mk"], display.expanded_u_mk) == pytest.approx((121.0, 134.0), abs=0.1)
    assert [(row["indicated_c"], row["resolution_k"]) for row in rows(tmp_path)] == [
        ("", ""),
        ("40.2", "0.1"),
    ]


def test_silence_about_the_bath_is_not_zero(t90, tmp_path):
    plan = write_plan(tmp_path, simulate=DISPLAY, sensors=None, setpoints_c=[40])
    checked = t90("compare", plan, "--check", "--simulate").out
    assert "in [displays.d]\n  terms.uniformity" in checked and "u_self_heating_mk_per_ma2" in checked
    ran = t90("compare", plan, "--simulate", "--output", tmp_path / "run")
    assert ran.status == 0 and "not in U: uniformity" in ran.out
    table = tmp_path / "run/points.csv"
    assert "--state uniformity" in t90("calibrate", table).err
    stated = t90("calibrate", table, "--state", "uniformity=3", "--state", "immersion=1")
    assert stated.status == 0 and "uniformity" not in stated.err


def test_an_implausible_reading_is_queried_and_kept_only_if_it_is_typed_again(tmp_path):
    lines = ["forty|4.0", "40.0", "40.9", "40.05", "again", "41.5", "41.5", "41.5", "41.4", *["61.5"] * 3]
    record, prompts = typed(tmp_path, *lines, setpoints_c=[40, 60])
    assert "-35.97 K from the reference" in prompts[1] and "far from the 40 before" in prompts[3]
    assert "steps of 0.1 K" in prompts[4]
    first, second = record.points
    assert first.sensors["d"].typed_c == [41.5, 41.5, 41.4] and "confirmed" in first.notes[0]
    assert first.sensors["d"].indicated_c == 41.467
    assert second.sensors["d"].typed_c == [61.5] * 3 and not second.notes  # its error is known by now


@pytest.mark.parametrize(("lines", "problem"), [(["Skip"], "left it out"), (["104"] * 4, "set to °C")])
def test_a_display_that_is_skipped_or_far_off_has_no_row(tmp_path, lines, problem):
    record, _ = typed(tmp_path, *lines)
    assert problem in record.points[0].sensors["d"].problem and rows(tmp_path) == []


def test_unanswered_it_loses_the_point_and_a_late_answer_is_not_taken_for_the_next(tmp_path):
    waits = []

    def watch(laboratory, run):
        if (progress := run.progress()).attention:
            waits.append((laboratory.elapsed(), progress.waiting_for))
        elif len(run.record.points) == 1 and laboratory.elapsed() < waits[-1][0] + 30:
            laboratory.operator.type("40.1")

    keys = {"sensors": ["p1"], "setpoints_c": [40, 40.3], "timeout_s": 700}
    record, _ = typed(tmp_path, None, *["40.3"] * 3, each_tick=watch, **keys)
    assert waits[0][1] == "someone to read the displays (D-1 in °C, 1 of 3)"
    assert waits[-1][0] - waits[0][0] == pytest.approx(700, abs=20)
    assert [point.status for point in record.points] == ["partial", "measured"]
    assert "nobody read it" in record.points[0].sensors["d"].problem
    assert record.points[1].sensors["d"].typed_c == [40.3] * 3
    assert [row["channel"] for row in rows(tmp_path)] == ["p1", "p1", "d"] and record.parked


def test_the_guard_keeps_watch_while_the_run_waits(tmp_path):
    def unplug(laboratory, run):
        if run.progress().attention:
            laboratory.virtual.channels["ref"].connected = False

    record, _ = typed(tmp_path, None, each_tick=unplug)
    assert record.state == "failed" and "reference" in record.message and not record.points
    assert record.parking in ("parked", "unconfirmed")


def test_readings_from_a_disturbed_bath_are_asked_for_again(tmp_path):
    asked = []

    def lift_the_lid(laboratory, run):
        if run.progress().attention and not asked:
            asked.append(now := laboratory.elapsed())
            reference = laboratory.virtual.channels["ref"]
            calm = reference.t90_c
            reference.t90_c = lambda time: calm(time) - 0.2 * (now < time < now + 90)
            laboratory.operator.type("39.8")

    record, _ = typed(tmp_path, None, "39.8", "39.8", *["40.0"] * 3, each_tick=lift_the_lid)
    display = record.points[0].sensors["d"]
    assert display.typed_c == [40.0] * 3 and display.t90_c == pytest.approx(39.97, abs=0.003)


def test_it_resumes_with_the_same_displays_only_and_is_in_the_report(t90, tmp_path):
    def stop(laboratory, run):
        if run.progress().attention:
            run.stop(Stop("Ctrl-C", False))

    record, _ = typed(tmp_path, *["40.1"] * 3, None, each_tick=stop, setpoints_c=[40, 45])
    assert record.state == "stopped" and len(record.points) == 1
    plan, run, page = tmp_path / "plan.toml", tmp_path / "run", tmp_path / "run.html"
    text = plan.read_text(encoding="utf-8")
    plan.write_text(text.replace("D-1", "D-2"), encoding="utf-8")
    assert 'displays.d.serial was "D-1"' in t90("compare", plan, "--output", run, "--simulate").err
    plan.write_text(text, encoding="utf-8")
    assert t90("compare", plan, "--output", run, "--simulate").status == 0
    report = json.loads(t90("report", run, "--json", "--output", page).out)
    assert [point["indicated_c"] for point in report["points"]] == [40.1, 45.0]
    assert "D-1, read as d" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (DISPLAY + "readings = 1", "one shows no scatter"),
        (DISPLAY + "max_c = 50", "60 °C is outside the range of d"),
        (DISPLAY.replace("resolution_k = 0.1", ""), "resolution_k"),
        (DISPLAY.replace("displays.d", "displays.P2"), "has that name"),
        (DISPLAY.replace("displays.d", 'displays."../x"'), "cannot be a name"),
        (DISPLAY.replace("D-1", "EXAMPLE-P1"), "another thermometer has it"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, cause):
    with pytest.raises(BadInput, match=cause):
        load_plan(write_plan(tmp_path, simulate=table))


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A run, and the export in °F of a logger that reads 0.25 K high, with a clock 400 s ahead, at UTC+1."""
    folder, lines = tmp_path_factory.mktemp("logger"), ["Time;Temperature (°F)"]

    def log(laboratory, run):
        shown = datetime.fromtimestamp(laboratory.time() + 400, timezone(timedelta(hours=1)))
        t_c = round(laboratory.tank.at(0)(laboratory.elapsed()) + 0.25, 2)
        lines.append(f"{shown:%Y-%m-%d %H:%M:%S};{32 + 1.8 * t_c:.3f}")

    record, _ = rehearsed(folder, log, simulate=LOGGER, sensors=None)
    assert record.state == "finished"
    (folder / "export.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return "match", folder / "run", folder / "export.csv"


def test_a_loggers_export_is_matched_by_time(t90, logged, tmp_path):
    table = tmp_path / "l.csv"
    options = "--serial", "L-1", "--time-zone", "+01:00", "--output", table
    assert "--clock-offset-s" in t90(*logged, *options).err
    outcome = t90(*logged, *options, "--clock-offset-s", 400)
    assert outcome.status == 0, outcome.out + outcome.err
    results = json.loads(t90("calibrate", table, "--json").out)["thermometer"]["result"]
    assert [each["indicated_c"] - each["t90_c"] for each in results] == pytest.approx([0.25] * 2, abs=0.005)
    # 2·√(17.3² + 2.9² + 5²) and 2·√(17.3² + 2.9² + 10²), with a little of the reference
    assert [each["expanded_u_mk"] for each in results] == pytest.approx([36.6, 40.5], abs=0.3)


@pytest.mark.parametrize(("zone", "offset_s"), [("UTC", 400), ("+01:00", 100), ("+01:00", -400)])
def test_a_wrong_zone_or_offset_gives_no_point(t90, logged, tmp_path, zone, offset_s):
    options = "--time-zone", zone, "--clock-offset-s", offset_s, "--output", tmp_path / "l.csv"
    outcome = t90(*logged, "--serial", "L-1", *options)
    assert outcome.status == 2 and "matches no point" in outcome.err, outcome.out
    assert not (tmp_path / "l.csv").exists()


def test_a_logger_that_the_plan_did_not_name_needs_its_step_and_lacks_the_baths_terms(t90, logged, tmp_path):
    options = "--serial", "L-2", "--time-zone", "+01:00", "--clock-offset-s", 400, "--output", tmp_path / "l"
    assert "--resolution-k: missing" in t90(*logged, *options).err
    assert "not in U: uniformity" in t90(*logged, *options, "--resolution-k", 0.01).err
    table = csv.DictReader((tmp_path / "l").read_text(encoding="utf-8").splitlines())
    assert [row["thermometer"] for row in table] == ["L-2"] * 2
