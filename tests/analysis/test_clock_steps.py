"""The report marks the readings whose times a step of the clock puts in doubt."""

import json

import numpy as np
import pytest

from daq.log import layout
from daq.reading import time_text
from rigs.curves import START
from rigs.logged_station import SPRT, bridge, logged, sprt, write_channel

RUN = np.arange(0, 4000, 20.0)
YEAR_S = 365 * 86400


def at(seconds):
    return time_text(START + seconds)


def stepped(since, before, after):
    data = {"step_s": after - before, "since": at(since), "before": at(before), "after": at(after)}
    return {"time": at(after), "kind": "clock_stepped", "data": data}


def started(seconds):
    return {"time": at(seconds), "kind": "started"}


def write_log(directory, time, *events):
    t90_c = 25 + 5e-5 * np.random.default_rng(1).normal(size=len(time)) + (np.arange(len(time)) >= len(RUN))
    converter = bridge()
    folder = write_channel(directory, "bath", converter, logged(converter, "bath", time, t90_c))
    (directory / layout.EVENTS).mkdir()
    for seq, event in enumerate(events, 1):
        with (directory / layout.EVENTS / f"{event['time'][:10]}.jsonl").open("a") as file:
            print(json.dumps({"seq": seq, **event}), file=file)
    return folder


def marks(t90, *arguments):
    """The doubtful spans with their steps, and whether each stable period is marked, by its temperature."""
    report = json.loads(t90("report", *arguments, "--json").out)
    steps = report["channels"][0]["clock_steps"]
    spans = [(step["doubtful_from"], step["doubtful_to"], step["step_s"]) for step in steps]
    return spans, {round(each["t90_c"]): each["time_in_doubt"] for each in report["stable_periods"]}


def test_a_step_forward_puts_the_readings_before_it_in_doubt(t90, tmp_path):
    folder = write_log(tmp_path, np.append(RUN, RUN + 200_000), started(0), stepped(0, 4000, 200_000))
    assert marks(t90, folder) == ([(at(0), at(4000), 196_000)], {25: 1, 26: 0})
    assert marks(t90, folder, "--to", at(3000)) == ([(at(0), at(4000), 196_000)], {25: 1})
    assert marks(t90, folder, "--from", at(200_500)) == ([], {26: 0})
    outcome = t90("report", folder, "--output", tmp_path / "page.html")
    assert [line.endswith("its times are in doubt") for line in outcome.out.splitlines()[:2]] == [True, False]
    assert "stepped forward by 2.3 d, so the times from 2025-06-15T15:06:40Z to" in outcome.err
    assert (tmp_path / "page.html").read_text().count("15:06:40 ‡</td>") == 1


def test_a_logged_step_back_is_listed_once_and_marks_both_passes(t90, tmp_path):
    folder = write_log(tmp_path, np.append(RUN, RUN + 3000), started(0), stepped(0, 4000, 3000))
    assert marks(t90, folder) == ([(at(0), at(4000), -1000)], {25: 1, 26: 1})


def test_a_run_that_was_a_year_ahead_puts_no_later_run_in_doubt(t90, tmp_path):
    events = started(YEAR_S), started(0), stepped(0, YEAR_S + 3980, 0)
    folder = write_log(tmp_path, np.append(RUN + YEAR_S, RUN), *events)
    assert marks(t90, folder) == ([(at(YEAR_S), at(YEAR_S + 3980), -YEAR_S - 3980)], {25: 1, 26: 0})


def test_a_restart_with_the_clock_behind_marks_only_the_times_that_repeat(t90, tmp_path):
    events = started(0), started(3000), stepped(3000, 3980, 3000)
    folder = write_log(tmp_path, np.append(RUN, RUN + 3000), *events)
    assert marks(t90, folder)[0] == [(at(3000), at(3980), -980)]


def test_a_damaged_event_is_passed_over(t90, tmp_path):
    folder = write_log(tmp_path, RUN, stepped(0, 1, 9) | {"data": None}, stepped(0, 1, 9) | {"data": {}})
    assert marks(t90, folder) == ([], {25: 0})


def test_a_step_back_shows_in_another_programs_log_and_stays_out_of_the_allan_deviation(t90, tmp_path):
    time, t90_c = np.append(RUN, RUN[:100] + 3000), np.repeat([25.0, 25.0005], [len(RUN), 100])
    rows = [f"{at(s)},{r_ohm}\n" for s, r_ohm in zip(time, sprt().r_ohm(t90_c), strict=True)]
    (log := tmp_path / "bath.csv").write_text("time,r_ohm\n" + "".join(rows))
    (thermometer := tmp_path / "sprt.toml").write_text(SPRT)
    outcome = t90("report", log, "--thermometer", thermometer, "--json")
    (channel,) = json.loads(outcome.out)["channels"]
    assert [(step["step_s"], step["logged"]) for step in channel["clock_steps"]] == [(-980, False)]
    assert "The log's times go back by 16 min" in outcome.err
    assert channel["allan"]["deviation_mk"][0] == pytest.approx(0, abs=1e-5)
