"""What users stored with a release opens whole in every later one. The fixtures are never edited."""

import csv
import json
import shutil

import pytest

from daq.log import layout
from daq.thermometry import Converter, Sample
from rigs.logs import logged, subscribed
from rigs.stations import running
from rigs.support import ROOT, until


@pytest.fixture(params=sorted((ROOT / "tests/fixtures").glob("format-*")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "lab1")


def test_the_present_format_has_a_sample():
    assert (ROOT / f"tests/fixtures/format-{layout.FORMAT}/logs/format.json").exists()


async def test_the_daemon_carries_on_and_sends_the_old_rows_as_they_were(stored, mosquitto):
    old_rows, old_events = logged(stored / "logs"), list(layout.events(stored / "logs"))
    with (stored / "station.toml").open("a") as file:
        file.write(f"\n[mqtt]\nport = {mosquitto.port}\n")
    async with subscribed(mosquitto.port) as inbox, running(stored / "station.toml"):
        await until(lambda: len(inbox.seqs()) > len(old_rows) and len(inbox.on("event")) > len(old_events))
    sent = inbox.on("bath/reading")
    as_text = [{key: "" if value is None else str(value) for key, value in row.items()} for row in sent]
    assert as_text[: len(old_rows)] == old_rows
    assert inbox.on("event")[: len(old_events)] == old_events
    assert inbox.seqs() == list(range(1, len(sent) + 1))
    assert sent[-1]["calibration"] == old_rows[-1]["calibration"]


def test_each_reading_is_computed_again_from_the_record_of_its_calibration(stored):
    for row in logged(stored / "logs"):
        converter = Converter.from_inputs(layout.calibration(stored / "logs", row["calibration"]))
        again = converter.reading(Sample(None, ratio=float(row["ratio"])))
        assert again.t90_c == pytest.approx(float(row["t90_c"]), abs=1e-7)


def test_convert_and_report_read_every_row(stored, t90):
    old_rows = logged(stored / "logs")
    days = [
        t90("convert", stored / "sprt.toml", "--file", day) for day in layout.day_files(stored / "logs/bath")
    ]
    converted = [row for day in days for row in csv.DictReader(day.out.splitlines())]
    assert [row["t90_c"] for row in converted] == [row["t90_c"] for row in old_rows]
    report = json.loads(t90("report", stored / "logs", "--output", stored / "report.html", "--json").out)
    assert report["channels"][0]["readings"] == len(old_rows)
