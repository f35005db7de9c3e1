"""The report's page: its first sheet, its alarms and its marks."""

import io
import json
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from daq.reading import time_text
from daq.views.report.run import mark_planned
from rigs.support import ROOT
from tests.analysis.test_replay import CASES

PLAN = 'a "1" <b> plan.toml'


@pytest.fixture
def page(need):
    chromium = need("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, errors = browser.new_page(timezone_id="Asia/Kolkata"), []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert errors == []


def sheets(page):
    pdf = PdfReader(io.BytesIO(page.pdf(format="A4")))
    return [" ".join(sheet.extract_text().split()) for sheet in pdf.pages]


@pytest.fixture
def run(t90, tmp_path):
    """The tour's rehearsal. It must come before the page, whose event loop would be in its way."""
    assert t90("compare", ROOT / "config/plan.toml", "--output", tmp_path / "run", "--simulate").status == 0
    return tmp_path / "run"


def test_the_tours_report_has_its_answer_on_the_first_of_two_sheets(t90, tmp_path, run, page):
    path = tmp_path / "run.html"
    record = json.loads((run / "run.json").read_text(encoding="utf-8"))
    (run / "run.json").write_text(json.dumps(record | {"plan": PLAN}), encoding="utf-8")
    report = json.loads(t90("report", run, "--output", path, "--json").out)
    alarms = [event for each in report["channels"] for event in each["events"] if event["kind"] == "alarm"]
    assert {event["planned"] for event in alarms} == {1}

    page.goto(path.as_uri())
    first, _ = printed = sheets(page)
    for number, sheet in enumerate(printed, 1):
        assert f"Comparison run (simulated): {PLAN}, " in sheet
        assert f"Page {number} of 2" in sheet
    assert "9 of 9 points were measured" in first
    for name in ("p1", "p2", "p3"):
        row = page.locator(".results tr", has_text=f"on {name}")
        differences = [f"{point['sensors'][name]['difference_mk']:+.1f}" for point in record["points"]]
        assert row.locator("b").all_inner_texts() == [text.replace("-", "−") for text in differences]
        assert f"on {name}" in first

    page.get_by_text("EXAMPLE-P2 on p2").click()
    expect(page.locator("details[open] .scatterlayer")).to_have_count(1, timeout=60_000)
    assert ["p2 (simulated)" in sheet for sheet in sheets(page)[:3]] == [False, False, True]
    page.get_by_text("Open all details").click()
    text = page.inner_text("body")
    assert not re.search("stability_lost|stable at|settling|last window", text)
    in_prose = " ".join(page.locator("p, figcaption, .facts").all_inner_texts())
    assert set(re.findall(r"\d\d:\d\d:\d\d (\w+)", in_prose)) == {"to", "UTC"}


@pytest.mark.parametrize(
    ("state", "alarm", "times", "planned"),
    [
        ("finished", "stability_lost", [50, 150, 450, 700, 1000, 1200], [0, 1, 0, 0, 1, 1]),
        ("failed", "stability_lost", [150, 1000, 1200], [1, 1, 0]),
        ("finished", "rate", [150, 700], [1, 0]),
        ("finished", "high", [150], [0]),
    ],
)
def test_only_the_alarms_of_a_move_are_planned(state, alarm, times, planned):
    """The run begins at 100 s. The bath arrives at 400 s, and is measured from 600 s to 900 s."""
    point = {"set_at": time_text(100), "slewing_s": 200, "settling_s": 100}
    point |= {"start": time_text(600), "end": time_text(900)}
    events = [
        {"time": time_text(time + later), "kind": kind, "data": {"alarm": alarm}}
        for time in times
        for later, kind in ((0, "alarm"), (20, "alarm_cleared"))
    ]
    mark_planned(events, {"run": time_text(100), "state": state, "points": [point]})
    assert [event["planned"] for event in events] == [each for each in planned for _ in range(2)]


def test_an_incomplete_u_is_marked_in_every_table_and_on_every_sheet(t90, tmp_path, page):
    assert t90("report", CASES / "bath_celsius.csv", "--output", tmp_path / "r.html").status == 0
    page.goto((tmp_path / "r.html").as_uri())
    cells = page.locator("table:has(thead)").evaluate_all(
        """tables => tables.flatMap(table => [...table.rows[0].cells]
            .filter(head => head.querySelector("i")?.textContent === "U")
            .flatMap(head => [...table.rows].slice(1).map(row => row.cells[head.cellIndex].textContent)))"""
    )
    assert [cell[-2:] for cell in cells] == [" *", " *"]
    assert all("* U is incomplete" in sheet for sheet in sheets(page))
    assert "The last window" not in page.inner_text("body")


def test_a_power_cut_and_a_real_alarm_stand_before_the_details(t90, tmp_path):
    logs = shutil.copytree(ROOT / "tests/fixtures/format-2/logs", tmp_path / "logs")
    channel = json.loads(t90("report", logs, "--json").out)["channels"][0]
    time, before = channel["end"], channel["start"]
    events = [
        {"kind": "started", "message": "started", "data": {"unclean": 1, "last_row": before}},
        {"kind": "alarm", "message": "too hot", "data": {"alarm": "high"}, "channel": channel["name"]},
    ]
    with (logs / "station.events" / f"{time[:10]}.jsonl").open("a", encoding="utf-8") as file:
        file.writelines(json.dumps({"time": time, "seq": 900} | event) + "\n" for event in events)
    assert "after a power cut" in t90("report", logs, "--output", tmp_path / "r.html").err
    summary = (tmp_path / "r.html").read_text(encoding="utf-8").partition("<details")[0]
    assert summary.count(f"watchdog restart. Its last row before that is of {before[:19]}Z.") == 1
    assert "too hot" in summary
