"""Logs as tables, and their points."""

import csv
import gzip
import shutil
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

import polars as pl
import pytest

import daq
from daq.reading import FIELDS
from rigs.stations import channel, write_station
from rigs.support import ROOT

FIXTURES = ROOT / "tests/fixtures"


def written(folder):
    """A channel's rows, by the standard library alone."""
    for path in sorted(folder.glob("*.csv*")):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
            yield from csv.DictReader(file)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_each_format_is_read_whole_with_the_same_types(number):
    logs = FIXTURES / f"format-{number}/logs"
    table, rows = daq.read_log(logs), list(written(logs / "bath"))
    assert table.equals(daq.read_log(str(logs / "bath")))
    assert table.select(FIELDS).schema == daq.read_log(logs, end="2000-01-01").schema
    assert (table.schema["seq"], table.schema["u_noise_mk"]) == (pl.Int64, pl.Float64)
    assert len(table) == len(rows) > 0
    for found, row in zip(table.rows(named=True), rows, strict=True):
        assert found["time"] == datetime.fromisoformat(row.pop("time"))
        for name, cell in row.items():
            assert found[name] == (type(found[name])(cell) if cell else None)
    assert str(table.to_pandas()["time"].dtype) == "datetime64[us, UTC]"


def test_a_comparisons_folder_gives_the_readings_of_that_run():
    run = FIXTURES / "format-2/comparison/run"
    table = daq.read_log(run)
    for name in ("ref", "p1"):
        times = [datetime.fromisoformat(row["time"]) for row in written(run / "log" / name)]
        assert table.filter(channel=name)["time"].to_list() == times


def test_a_period_picks_from_compressed_days_too():
    logs = FIXTURES / "format-2/logs"
    whole, packed = daq.read_log(logs), daq.read_log(logs / "bath/2026-12-18.csv.gz")
    assert 0 < len(packed) < len(whole)
    assert daq.read_log(logs, end=date(2026, 12, 18)).equals(packed)
    second = whole["time"][1].astimezone(timezone(timedelta(hours=13)))
    assert daq.read_log(logs, second).equals(whole[1:])
    with pytest.warns(daq.Remark, match="has no time zone"):
        assert daq.read_log(logs, end=second.astimezone(UTC).replace(tzinfo=None)).equals(whole[:1])


def test_a_station_file_gives_all_its_channels_in_order_of_time(folder, cells):
    shutil.copytree(cells, "logs")
    Path("logs/a-water").rename("logs/water")
    table = daq.read_log(write_station(folder, channel("water")))
    assert table["channel"].unique(maintain_order=True).to_list() == ["water", "b-tin"]
    assert table["time"].is_sorted()


def test_damaged_rows_are_warned_of_at_the_callers_line_and_progress_is_not(monkeypatch, cells):
    monkeypatch.setattr("daq.analysis.logs._LONG_BYTES", 1000)
    monkeypatch.setattr("daq.analysis.logs._LONG_ROWS", 100)
    shutil.copytree(cells, "logs")
    day = next(Path("logs/a-water").glob("*.csv"))
    day.write_text(day.read_text(encoding="utf-8").replace(",30,ok,", ",30,what,"), encoding="utf-8")
    with pytest.warns(daq.Remark) as said:
        table = daq.read_log("logs")
    assert [(each.filename, "line 32 skipped" in str(each.message)) for each in said] == [(__file__, True)]
    assert len(table) == len(daq.read_log(cells)) - 1
    with pytest.warns(daq.Remark) as said:
        daq.find_points("logs")
    assert not any("read:" in str(each.message) for each in said)


@pytest.mark.parametrize(("path", "start"), [("absent", None), ("config", None), ("config", "yesterday")])
def test_a_mistake_has_the_commands_message(path, start, t90):
    with pytest.raises(daq.BadInput) as refusal:
        daq.read_log(path, start)
    assert t90("report", path, *(["--from", start] if start else [])).err == f"{refusal.value}\n"


def test_the_points_are_those_of_the_commands(cells, t90):
    assert t90("report", cells, "--points", "points.csv", "--set", "cell.depth_m=0.2").status == 0
    points = daq.find_points(cells, changes={"cell.depth_m": 0.2})
    with Path("points.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert points["r_ohm"].to_list() == [float(row["r_ohm"]) for row in rows]
    assert points["budget"].to_list() == [row["budget"] for row in rows]
    with pytest.raises(daq.BadInput, match="there are no points"):
        daq.find_points(FIXTURES / "format-1/logs")
