"""What is refused before a run starts, and `--check`."""

import json

import pytest

from rigs.comparison_plans import BATH, write_plan


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"setpoints_c": [40, 111]}, "111 °C is outside bath.min_c and bath.max_c, -10 to 110 °C"),
        ({"bath": BATH.replace("30", "-11")}, "bath.park_c: -11 °C is outside bath.min_c"),
        (
            {"bath": BATH.replace("-10", "-80"), "setpoints_c": [-50]},
            "outside the range of ref (EXAMPLE-REF)",
        ),
        ({"bath": BATH.replace("\npark_c = 30", "")}, "bath.park_c: missing"),
        ({"bath": BATH + '\naddress = "/dev/null"'}, "the instrument bridge has it too"),
        ({"sensors": ["p1", "p11"]}, "no channel 'p11'; did you mean p1?"),
        ({"sensors": ["p1", "REF"]}, "ref is named twice"),
        ({"setpoints_c": []}, "give from 1 to 200"),
        ({"timeout_s": 120}, "no point could be stable in time"),
        ({"measure_s": 30}, "raise it to 60 or more"),
        ({"patience_s": 5}, "the reference may pause for 21 s"),
        ({"soak": 5}, "did you mean soak_s?"),
    ],
)
def test_a_plan_that_cannot_be_run_is_refused(t90, tmp_path, keys, cause):
    outcome = t90("compare", write_plan(tmp_path, **keys), "--output", tmp_path / "run")
    assert outcome.status == 2 and cause in outcome.err
    assert not (tmp_path / "run").exists()


def test_a_sensor_with_a_narrow_range_limits_the_plan(t90, tmp_path):
    plan = write_plan(tmp_path)
    (station := tmp_path / "station.toml").write_text(station.read_text() + "max_c = 50\n")
    outcome = t90("compare", plan, "--check")
    assert outcome.status == 2 and "60 °C is outside the range of p2 (EXAMPLE-P2)" in outcome.err


@pytest.mark.parametrize(
    ("model", "said"),
    [
        ("fluke-classic", "if this computer dies, the bath holds its last set point"),
        ("lauda", "acts 90 s after this computer falls silent"),
        ("manual", "t90 cannot park this bath"),
    ],
)
def test_check_says_what_protects_the_bath_and_writes_no_file(t90, tmp_path, model, said):
    plan = write_plan(tmp_path, BATH.replace("fluke-classic", model))
    before = set(tmp_path.iterdir())
    outcome = t90("compare", plan, "--check", "--simulate", "--output", tmp_path / "run")
    assert outcome.status == 0 and said in outcome.out
    assert ("has met real hardware" in outcome.out) == (model != "manual")
    assert set(tmp_path.iterdir()) == before


def test_check_as_json(t90, tmp_path):
    found = json.loads(t90("compare", write_plan(tmp_path), "--check", "--simulate", "--json").out)
    assert (found["ok"], found["bath"]["identity"], found["bath"]["watchdog"]) == (1, "ver.7341,1.08", 0)


def test_a_bath_that_is_not_there(t90, tmp_path):
    outcome = t90("compare", write_plan(tmp_path), "--output", tmp_path / "run")
    assert outcome.status == 1 and "the bath at /dev/no-such-bath cannot be read" in outcome.err
    assert not (tmp_path / "run").exists()


def test_a_folder_with_other_files_is_left_alone(t90, tmp_path):
    outcome = t90("compare", write_plan(tmp_path), "--output", tmp_path, "--simulate")
    assert outcome.status == 2 and "holds something other than a run of t90 compare" in outcome.err
