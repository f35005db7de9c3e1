import csv
import json
import tomllib

import numpy as np
import pytest

from daq.analysis import logs as log_module
from daq.files import load_thermometer
from rigs.curves import phase_change, sampled
from rigs.logged_station import SPRT, bridge, logged, sprt, write_channel, write_events

READOUT = 'serial = "5699"\nr_tpw_ohm = 25.50757\n[subrange.8]\na = -0.0003286046\nb = 9.0696e-06\n'
MARKUP = "<img src=x onerror=alert(1)></script>"


def noise(time, noise_mk=0.05):
    return 1e-3 * noise_mk * np.random.default_rng(len(time)).normal(size=len(time))


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """A bath at 25 °C and then 60 °C, over midnight; its reference; a tin freeze; and a water cell."""
    directory = tmp_path_factory.mktemp("station") / "logs"
    time = np.arange(28_000, 37_000, 10.0)

    def bath(time):
        return np.where(time < 31_000, 25.0, 60.0) + 2e-3 * np.sin(time / 100) + noise(time)

    for name, times, true, monitors in (
        ("ref", time - 3, None, {}),
        ("probe", time, sprt(r_tpw_ohm=25.501), {"compare_to": "ref"}),
    ):
        converter = bridge()
        write_channel(
            directory, name, converter, logged(converter, name, times, bath(times), true), **monitors
        )
    time, offset = sampled(np.random.default_rng(1), *phase_change("freeze", 7200, 1e-5)[:2], 10, 0.03)
    converter, cell = bridge(), {"substance": "Sn", "depth_m": 0.2, "expanded_u_mk": 0.6}
    write_channel(directory, "tin", converter, logged(converter, "tin", time, 231.92844 + offset), cell=cell)
    time = np.arange(0, 1800, 10.0)
    converter = bridge(sprt(water_point=[{"time": "2025-03-01", "r_ohm": 25.5001}]))
    write_channel(directory, "water", converter, logged(converter, "water", time, 0.01 + noise(time)))
    write_events(directory, (29_000, "alarm", MARKUP, "probe"), (29_001, "alarm", "not the probe's", "ref"))
    return directory


def figures(t90, *arguments):
    outcome = t90("report", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("bath_25C", [(24.6126, 47, 49)]),
        ("bath_40C_settling", [(39.5882, 44, 52)]),
        ("short_torn_first_line", []),
    ],
)
def test_real_logs_of_another_program(t90, tmp_path, shared_data, name, periods):
    (tmp_path / "t.toml").write_text(READOUT)
    options = ("--thermometer", tmp_path / "t.toml", "--column", 7, "--time-column", 1)
    report = figures(t90, shared_data / f"fluke1594a_{name}.csv", *options, "--output", tmp_path / "r.html")
    assert len(report["stable_periods"]) == len(periods)
    for found, (t90_c, least_min, most_min) in zip(report["stable_periods"], periods, strict=True):
        assert found["t90_c"] == pytest.approx(t90_c, abs=1e-4)
        assert least_min < found["duration_s"] / 60 < most_min
    assert report["plateaus"] == []
    assert "<b>* A major input has no stated uncertainty" in (tmp_path / "r.html").read_text()


def test_the_log_directory_gives_every_channel_with_its_own_settings(t90, logs):
    report = figures(t90, logs)
    assert [channel["name"] for channel in report["channels"]] == ["probe", "ref", "tin", "water"]
    assert [round(p["t90_c"]) for p in report["stable_periods"] if p["channel"] == "ref"] == [25, 60]
    (plateau,) = report["plateaus"]
    assert plateau["offset_mk"] == pytest.approx(-0.01, abs=0.02)
    assert "--fixed-point H2O" in report["channels"][3]["notes"][0]
    assert [event["message"] for event in report["channels"][0]["events"]] == [MARKUP]
    assert report["channels"][0]["instrument"]["identity"].startswith("microK 70")


def test_day_files_in_any_order_or_twice_are_one_channel(t90, logs):
    first, second = sorted((logs / "ref").glob("*.csv"))
    assert (
        figures(t90, second, first, second)["stable_periods"] == figures(t90, logs / "ref")["stable_periods"]
    )


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [
        (("--to", "2025-06-15"), "2025-06-15T22:53:17", "2025-06-15T23:59:57"),
        (("--from", "2025-06-16"), "2025-06-16T00:00:07", "2025-06-16T01:23:07"),
        (
            ("--from", "2025-06-16 02:30", "--time-zone", "+02:00"),
            "2025-06-16T00:30:07",
            "2025-06-16T01:23:07",
        ),
    ],
)
def test_a_period(t90, logs, period, first, last):
    report = figures(t90, logs / "ref", *period)
    assert (report["start"][:19], report["end"][:19]) == (first, last)


def test_the_budget_adds_up_to_what_was_logged(t90, logs):
    budget = figures(t90, logs / "ref")["channels"][0]["budget"]
    *_, last = csv.DictReader((logs / "ref" / "2025-06-16.csv").read_text().splitlines())
    assert budget["u_mk"] == pytest.approx(float(last["u_mk"]), rel=1e-3)
    assert np.linalg.norm([line["u_mk"] for line in budget["components"]]) == pytest.approx(
        budget["u_mk"], rel=1e-4
    )
    assert np.interp(60, budget["curves"]["t90_c"], budget["curves"]["u_mk"]) == pytest.approx(
        budget["u_mk"], rel=0.01
    )


def test_the_allan_deviation_is_that_of_the_noise_and_not_of_a_spike(t90, tmp_path):
    time = np.arange(0, 8000, 4.0)
    t90_c = 25 + noise(time, 0.2)
    t90_c[900] += 1
    converter = bridge()
    report = figures(t90, write_channel(tmp_path, "a", converter, logged(converter, "a", time, t90_c)))
    (channel,) = report["channels"]
    assert channel["allan"]["tau_s"][:3] == [4, 8, 16]
    assert channel["allan"]["deviation_mk"][:3] == pytest.approx([0.2, 0.141, 0.1], rel=0.1)
    assert (channel["monitor"]["spikes"], round(channel["max_c"], 2)) == (1, 26)


def test_a_plateau_is_a_point_at_the_defined_temperature(t90, logs, tmp_path):
    assert t90("report", logs / "tin", "--points", tmp_path / "p.csv").status == 0
    (row,) = csv.DictReader((tmp_path / "p.csv").read_text().splitlines())
    assert (row["point"], row["t90_c"], row["current_ma"]) == ("Sn", "", "1.0")
    # 0.44 mK of head is 42 µΩ.
    assert float(row["r_ohm"]) == pytest.approx(sprt().r_ohm(231.928 - 1e-5), abs=2e-6)
    # The cell's 0.6 mK, and the resistor's 0.5 ppm at 0.51 mK each.
    assert float(row["expanded_u_mk"]) == pytest.approx(np.hypot(0.6, 0.255), abs=0.005)


def test_a_measured_self_heating_is_taken_off_and_the_point_is_for_zero_power(t90, tmp_path):
    time, converter = np.arange(0, 1800, 10.0), bridge(sprt(current_ma=0))
    heating = {"self_heating": 2e-4 / 25, "u_self_heating": 1e-7}
    stream = logged(converter, "w", time, 0.01 + noise(time, 0.01), sprt(r_tpw_ohm=25.5002), **heating)
    (point,) = figures(t90, write_channel(tmp_path, "w", converter, stream), "--fixed-point", "water")[
        "points"
    ]
    assert point["r_ohm"] == pytest.approx(25.5, abs=1e-6)
    assert (point["current_ma"], round(point["self_heating_mk"], 2)) == (0, 1.97)
    assert point["expanded_u_mk"] is None


def test_comparison_points_calibrate_the_sensor(t90, logs, tmp_path):
    report = figures(t90, logs / "probe", "--points", tmp_path / "p.csv")
    # 1 mΩ in 25.5 Ω, at W = 1.0993 and 252.6 K for a unit of W.
    assert report["stable_periods"][0]["comparison"]["difference_mk"] == pytest.approx(10.89, abs=0.03)
    for point in report["points"]:
        assert point["r_ohm"] == pytest.approx(sprt(r_tpw_ohm=25.501).r_ohm(point["t90_c"]), abs=2e-6)
        assert 0.5 < point["expanded_u_mk"] < 1.3
    outcome = t90("calibrate", tmp_path / "p.csv", "--r-tpw-ohm", 25.501, "--subrange", 10)
    assert tomllib.loads(outcome.out)["subrange"]["10"]["a"] == pytest.approx(-2e-4 + 0.2e-5, abs=1e-6)


def test_the_history_of_the_water_point(t90, logs):
    history = figures(t90, logs / "water", "--fixed-point", "H2O")["channels"][0]["water_points"]
    assert [entry["source"] for entry in history] == ["certificate", "file", "this report"]
    # 0.1 mΩ over 25.5 Ω, times 250.72 K.
    assert [entry["shift_mk"] for entry in history] == pytest.approx([0, 0.983, 0.983], abs=0.02)


def test_a_limit_can_be_changed(t90, logs):
    assert figures(t90, logs / "ref", "--set", "bath.range_mk=2")["stable_periods"] == []
    assert (
        "no stable period; at the end: range" in t90("report", logs / "ref", "--set", "Bath.Range_mK=2").out
    )


def test_simulated_readings_are_called_so(t90, tmp_path):
    time, converter = np.arange(0, 900, 10.0), bridge()
    stream = (each._replace(simulated=1) for each in logged(converter, "w", time, 0.01 + noise(time)))
    folder = write_channel(tmp_path, "w", converter, stream, cell={"substance": "H2O"})
    assert (
        "simulated"
        in t90("report", folder, "--output", tmp_path / "r.html", "--points", tmp_path / "p.csv").out
    )
    assert "<b>Simulated.</b>" in (tmp_path / "r.html").read_text()
    assert ",w,1,S-1," in (tmp_path / "p.csv").read_text()


@pytest.mark.parametrize("ohms", [[], [28.0], [1e4] * 3, [28.0] * 3], ids=["none", "one", "invalid", "equal"])
def test_very_little_in_a_log(t90, tmp_path, ohms):
    (tmp_path / "t.toml").write_text(SPRT)
    (tmp_path / "x.csv").write_text(
        "time,r_ohm\n" + "".join(f"2025-01-01 12:00:00,{each}\n" for each in ohms)
    )
    outcome = t90(
        "report", tmp_path / "x.csv", "--thermometer", tmp_path / "t.toml", "--output", tmp_path / "r.html"
    )
    assert outcome.status == (0 if ohms else 2)
    assert (tmp_path / "r.html").exists() == bool(ohms)


def test_a_day_file_that_was_moved_away_from_its_records(t90, logs, tmp_path):
    (tmp_path / "copy.csv").write_bytes((logs / "ref" / "2025-06-16.csv").read_bytes())
    (channel,) = figures(t90, tmp_path / "copy.csv", "--output", tmp_path / "r.html")["channels"]
    assert channel["budget"] is None
    assert "the budget cannot be shown" in channel["notes"][0]
    assert [event["kind"] for event in channel["events"]] == ["stable"]


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (("--from", "yesterday"), "write it like 2025-03-31"),
        (("--from", "2025-06-17", "--to", "2025-06-15"), "swap them"),
        (("--from", "2030-01-01"), "check --from"),
        (("--fixed-point", "Pb"), "Sn"),
        (("--depth-m", "0.2"), "--fixed-point"),
        (("--fixed-point", "Sn", "--depth-m", "nan"), "depth_m"),
        (("--self-heating-mk", "nan"), "--self-heating-mk"),
        (("--set", "bath.drift=1"), "drift_mk"),
        (("--set", "window_s"), "write it like"),
        (("--set", "compare_to=nobody"), "choose from ref"),
        (("--column", "r_ohm"), "add --thermometer"),
    ],
)
def test_bad_options(t90, logs, tmp_path, options, cure):
    outcome = t90("report", logs / "ref", "--output", tmp_path / "r.html", *options)
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert cure in outcome.err


def test_another_thermometer_does_not_pass_for_the_logged_one(t90, logs, tmp_path):
    (tmp_path / "t.toml").write_text(READOUT)
    outcome = t90("report", logs / "ref", "--thermometer", tmp_path / "t.toml")
    assert outcome.status == 2
    assert "t90 convert" in outcome.err


def test_only_an_earlier_report_is_replaced(t90, logs, tmp_path):
    assert [t90("report", logs / "water", "--output", tmp_path / "r.html").status for _ in range(2)] == [0, 0]
    (tmp_path / "mine").write_text("precious")
    for option in ("--output", "--points"):
        assert t90("report", logs / "tin", option, tmp_path / "mine").status == 2
    assert (tmp_path / "mine").read_text() == "precious"


def test_long_logs_show_progress(t90, logs, monkeypatch):
    monkeypatch.setattr(log_module, "_LONG_BYTES", 1000)
    monkeypatch.setattr(log_module, "_LONG_ROWS", 300)
    said = t90("report", logs / "ref").err
    assert "300 rows read: 2025-06-15.csv" in said
    assert "100 % read: ref/2025-06-16.csv" in said


def test_the_page_draws_its_plots_with_no_network_and_keeps_text_as_text(t90, logs, tmp_path, need):
    from playwright.sync_api import sync_playwright

    assert t90("report", logs, "--output", tmp_path / "r.html").status == 0
    requests, errors = [], []
    chromium = need("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "r.html").as_uri(), timeout=120_000)
        page.get_by_text("Open all details").click()
        page.emulate_media(media="print")
        assert page.locator("figure:has(.scatterlayer .trace)").count() == page.locator("figure").count() > 12
        assert MARKUP in page.inner_text("body")
        assert page.locator("img").count() == 0
        assert page.evaluate("document.body.scrollWidth") <= 680
    assert (requests, errors) == ([(tmp_path / "r.html").as_uri()], [])


def foreign(t90, folder, time, t90_c, *options):
    """The report on another program's log of these temperatures, and what it says beside the JSON."""
    (folder / "sprt.toml").write_text(READOUT)
    ohms = load_thermometer(folder / "sprt.toml").r_ohm(t90_c + noise(time))
    rows = zip(np.datetime64("2025-03-01T00:00:00") + time.astype(int), ohms, strict=True)
    (folder / "log.csv").write_text("time,r_ohm\n" + "".join(f"{at},{r_ohm:.8f}\n" for at, r_ohm in rows))
    report = figures(t90, folder / "log.csv", "--thermometer", folder / "sprt.toml", *options)
    return report, " ".join(report["channels"][0]["notes"])


@pytest.mark.parametrize(
    ("kind", "first_s", "last_s", "doubt"),
    [
        ("freeze", 0, 6000, None),
        ("freeze", 4000, 20_000, "maximum may have been higher"),
        ("melt", 0, 20_000, None),
        ("melt", 0, 6000, "middle of the part seen"),
        ("melt", 4000, 20_000, "middle of the part seen"),
    ],
)
def test_a_plateau_that_was_seen_only_in_part_is_marked(t90, tmp_path, kind, first_s, last_s, doubt):
    time, offset, _ = phase_change(kind, 7200, 2e-4)
    inside = (time >= first_s) & (time < last_s) & (time % 20 == 0)
    report, notes = foreign(t90, tmp_path, time[inside], 231.928 + offset[inside], "--fixed-point", "Sn")
    assert len(report["points"]) == 1
    assert doubt in notes if doubt else f"The {kind}" not in notes


def test_an_ice_bath_does_not_pass_for_a_water_cell_unremarked(t90, tmp_path):
    assert "ice bath" in foreign(t90, tmp_path, np.arange(0, 1800, 20), 0.0, "--fixed-point", "H2O")[1]


def test_a_thermometers_recovery_is_not_in_the_allan_deviation(t90, tmp_path):
    time = np.arange(0, 4 * 3600, 10)
    out_k = 20 * (time > 7000) * np.exp(-np.maximum(time - 7600, 0) / 60)
    report, _ = foreign(t90, tmp_path, time, 0.01 + out_k, "--fixed-point", "H2O")
    assert report["plateaus"][0]["interruptions"] == 1
    white_mk = [0.05 / 2 ** (octave / 2) for octave in range(4)]
    assert report["channels"][0]["allan"]["deviation_mk"][:4] == pytest.approx(white_mk, rel=0.2)


def test_readings_in_bursts_are_explained_and_can_be_allowed_for(t90, tmp_path):
    time = np.flatnonzero(np.arange(3600) % 120 < 10)
    report, notes = foreign(t90, tmp_path, time, 25.0)
    assert not report["stable_periods"]
    assert "Gaps in the readings: 29." in notes and "bath.gap_s" in notes
    assert len(foreign(t90, tmp_path, time, 25.0, "--set", "bath.gap_s=150")[0]["stable_periods"]) == 1


def test_ratios_that_are_read_as_ohms_are_explained(t90, tmp_path, shared_data):
    (tmp_path / "sprt.toml").write_text(READOUT)
    log = shared_data / "microk_bath_excerpt.txt"
    outcome = t90(
        "report", log, "--thermometer", tmp_path / "sprt.toml", "--column", "3", "--time-column", "2"
    )
    assert "no reading has a temperature" in outcome.out
    assert "(10 out_of_range); check --column, --quantity" in outcome.err


def test_a_log_with_its_newest_reading_first_is_refused(t90, tmp_path):
    (tmp_path / "sprt.toml").write_text(READOUT)
    rows = "".join(f"2025-03-01T09:{minute:02}:00Z,28.0\n" for minute in range(59, 0, -1))
    (tmp_path / "log.csv").write_text("time,r_ohm\n" + rows)
    outcome = t90("report", tmp_path / "log.csv", "--thermometer", tmp_path / "sprt.toml")
    assert outcome.status == 2
    assert "oldest reading first" in outcome.err
