"""A run that a release left unfinished resumes, and is reported on. The fixture is never edited."""

import csv
import json
import shutil

from rigs.support import ROOT


def rows(run):
    table = csv.DictReader((run / "points.csv").read_text(encoding="utf-8").splitlines())
    return [row | {"budget": json.loads(row["budget"])} for row in table]


def test_a_stored_run_is_resumed_and_reported_as_one(t90, tmp_path):
    stored = shutil.copytree(ROOT / "tests/fixtures/format-2/comparison", tmp_path / "stored")
    run, page = stored / "run", tmp_path / "run.html"
    (first,) = rows(run)
    assert t90("compare", stored / "plan.toml", "--output", run, "--simulate").status == 0
    assert rows(run)[0] == first
    report = json.loads(t90("report", run, "--json", "--output", page).out)
    assert [channel["name"] for channel in report["channels"]] == ["ref", "p1"]
    assert [round(point["t90_c"], 2) for point in report["points"]] == [24.97, 26.97]
    assert report["comparison"]["state"] == "finished"
    for text in ("Comparison run", "EXAMPLE-P1 on p1", "Stopped by Ctrl-C.", "Resumed after 1 of 2 points."):
        assert text in page.read_text(encoding="utf-8")


def test_a_stored_run_with_a_display_is_resumed(t90, tmp_path):
    stored = shutil.copytree(ROOT / "tests/fixtures/format-3/displays", tmp_path / "stored")
    run = stored / "run"
    (first,) = rows(run)
    assert t90("compare", stored / "plan.toml", "--output", run, "--simulate").status == 0
    assert rows(run)[0] == first
    results = json.loads(t90("calibrate", run / "points.csv", "--json").out)["thermometer"]["result"]
    assert [round(each["indicated_c"], 2) for each in results] == [40.13, 45.0]
