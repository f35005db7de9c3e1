"""The pass over a log that reports are made from."""

import heapq
import json
from pathlib import Path

import numpy as np
import pytest

from daq.analysis.figures import stretch_record
from daq.analysis.logs import find_logs
from daq.analysis.replay import survey_all
from daq.analysis.request import Request
from daq.log import batches, layout
from daq.log.reader import read_readings
from daq.monitors import Monitor, MonitorSettings
from rigs.curves import START
from rigs.logged_station import bridge, logged, write_channel
from rigs.monitor_batches import alike, as_logged, troubled_bath

CASES = Path(__file__).with_name("cases")

TIME = np.arange(0, 2400, 2.0) - START % 30  # so that the last block is full, and nothing closes it


def write(directory, name, time, t90_c, **monitors):
    converter = bridge()
    return write_channel(directory, name, converter, logged(converter, name, time, t90_c), **monitors)


def surveyed(*paths):
    return list(survey_all(find_logs(paths, Request()), Request()))


def ending_in_a_ramp(level_c, slope_k_per_s):
    noise_k = 5e-5 * np.random.default_rng(1).normal(size=len(TIME))
    return level_c + noise_k + slope_k_per_s * np.maximum(TIME - TIME[-7], 0)


@pytest.mark.parametrize(("delay_s", "alarms"), [(10, []), (0, ["stability_lost"])])
def test_stability_that_is_lost_in_the_last_block_is_reported(tmp_path, delay_s, alarms):
    (survey,) = surveyed(
        write(tmp_path, "bath", TIME, ending_in_a_ramp(25, 0.1), alarms={"delay_s": delay_s})
    )
    record = stretch_record(survey)
    assert [event["kind"] for event in record["events"]] == ["stable", "settling", *["alarm"] * len(alarms)]
    assert (record["monitor"]["state"], record["monitor"]["alarms"]) == ("settling", alarms)
    assert record["stable_periods"][0]["range_mk"] < 1


def test_stability_that_is_reached_in_the_last_block_is_reported(tmp_path):
    (survey,) = surveyed(write(tmp_path, "bath", TIME[:893], np.full(893, 25.0)))
    assert [event.kind for event in survey.events] == ["stable"]
    assert [reading.seq for reading in survey.at_rest] == [892]


def test_a_plateau_that_is_left_in_the_last_block_is_reported(tmp_path):
    (survey,) = surveyed(
        write(tmp_path, "tin", TIME, ending_in_a_ramp(231.928, -0.1), cell={"substance": "Sn"})
    )
    assert [event.data["phase"] for event in survey.events[-2:]] == ["plateau", "settling"]
    assert (survey.events[-1].time, survey.state["state"]) == (START + TIME[-1], "settling")


def test_an_alarm_that_is_due_at_the_last_reading_is_reported(tmp_path):
    converter, time = bridge(), np.arange(0, 32.0)
    readings = list(logged(converter, "bath", time, np.full(32, 25.0)))
    readings[10:] = [each._replace(status="no_reply", valid=0, t90_c=None) for each in readings[10:]]
    folder = write_channel(tmp_path, "bath", converter, readings, alarms={"stale_s": 10, "delay_s": 11})
    (survey,) = surveyed(folder)
    assert [(event.time - START, event.kind) for event in survey.events] == [(31, "alarm")]


def test_an_incomplete_budget_in_an_earlier_stable_period_is_not_forgotten(tmp_path):
    converter, time = bridge(), np.arange(0, 3000, 60.0)
    readings = logged(converter, "bath", time, np.where(time < 2400, 25.0, 30.0))
    readings = [each._replace(u_complete=int(each.t90_c > 26)) for each in readings]
    (survey,) = surveyed(write_channel(tmp_path, "bath", converter, readings))
    assert stretch_record(survey)["u_complete"] == 0


def test_the_set_ups_of_the_reference_are_kept(tmp_path):
    converter = bridge()
    readings = list(logged(converter, "ref", TIME, np.full(len(TIME), 25.0)))
    readings[500:] = [each._replace(current_ma=2.0) for each in readings[500:]]
    write_channel(tmp_path, "ref", converter, readings)
    (survey,) = surveyed(write(tmp_path, "probe", TIME[:1000], np.full(1000, 25.01), compare_to="ref"))
    assert [(each.seq, each.current_ma) for each in survey.reference.epochs] == [(499, 1), (1199, 2)]
    assert survey.stable_periods[0].comparison.difference.value == pytest.approx(0.01, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_files_in_batches_of_any_size_give_the_findings_of_single_readings(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng([6, seed])
    time, t90_c, settings = troubled_bath(rng, 1000)
    settings["compare_to"], streams = "ref", []
    for name, late_s in (("ref", 0.2), ("probe", 0)):
        readings = sorted(as_logged(rng, time + late_s, t90_c, name), key=lambda reading: reading.time)
        folder = write_channel(tmp_path, name, bridge(), readings, **settings)
        streams.append([reading for file in layout.day_files(folder) for reading in read_readings(file)])
    found = []
    monitor = Monitor("probe", MonitorSettings(**settings), None, 0, found.append)
    arrived = heapq.merge(*streams, key=lambda reading: reading.time)
    events = [event for reading in arrived for event in monitor.feed(reading)] + monitor.flush()
    state = monitor.finish()
    assert any(period.comparison for period in found)
    for size in (rng.integers(3000, 20_000), 10**6):
        monkeypatch.setattr(batches, "_CHARACTERS", int(size))
        (survey,) = surveyed(folder)
        alike([each.record() for each in survey.found], [each.record() for each in found])
        alike([event[:3] for event in survey.events], [event[:3] for event in events])
        alike(survey.state, state)


def test_a_bath_that_rises_at_the_end_of_another_programs_log(t90, tmp_path):
    (pt100 := tmp_path / "pt100.toml").write_text('serial = "pt"\ncvd = { r0_ohm = 100 }\n')
    outcome = t90("report", CASES / "bath_rises_at_end.csv", "--thermometer", pt100, "--json")
    (channel,) = json.loads(outcome.out)["channels"]
    assert [event["kind"] for event in channel["events"]] == ["stable", "settling"]
    assert channel["monitor"]["state"] == "settling"


def test_a_log_of_temperatures_needs_no_thermometer_and_is_marked_incomplete(t90, tmp_path):
    log, page = CASES / "bath_celsius.csv", tmp_path / "page.html"
    report = json.loads(t90("report", log, "--json", "--output", page).out)
    (period,), (channel,) = report["stable_periods"], report["channels"]
    assert period["t90_c"] == pytest.approx(np.loadtxt(log, delimiter=",", skiprows=1, usecols=1).mean())
    assert (period["r_ohm"], period["u_systematic_mk"]) == (None, 0)
    assert (channel["u_complete"], channel["budget"], channel["calibrations"]) == (0, None, [])
    assert "temperatures alone" in page.read_text()
    assert t90("report", log).out.endswith("(incomplete)\n")


def test_a_plateau_in_a_log_of_temperatures_is_no_calibration_point(t90, tmp_path):
    (log := tmp_path / "cell.csv").write_text(
        "time,T (K)\n" + "".join(f"2025-03-14 09:{minute:02},273.16\n" for minute in range(30))
    )
    report = json.loads(t90("report", log, "--fixed-point", "H2O", "--json").out)
    assert [(each["t90_c"], each["r_ohm"]) for each in report["plateaus"]] == [(0.01, None)]
    assert report["points"] == []
    assert t90("report", log, "--fixed-point", "H2O", "--points", tmp_path / "points.csv").status == 2
