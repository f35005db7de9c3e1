import csv
import json
import math
import re
from pathlib import Path

import pytest

from daq.files import load_thermometer
from daq.log import layout
from daq.reading import FIELDS, csv_line
from daq.thermometry import Accuracy, ConversionSettings, Converter, Resistor, Sample

# With no deviation, R is R_tpw times the Wr of the ITS-90's Table 1.
IDEAL = """serial = "ideal"
r_tpw_ohm = 25.0
current_ma = {current_ma}
[subrange.8]
a = 0
b = 0
[subrange.11]
a = 0
[fixed_points]
H2O = {{ expanded_u_mk = 0.2 }}
Ga = {{ expanded_u_mk = 0.4 }}
Sn = {{ expanded_u_mk = 1.0 }}
Zn = {{ expanded_u_mk = 1.4 }}
"""
W_GA, W_SN = 1.11813889, 1.89279768
GA_C, SN_C = 29.7646, 231.928
TABLE_1_K = 2e-6

# Fitted to the resistances and temperatures that a Fluke 1594A logged.
SPRT_5699 = 'serial = "5699"\nr_tpw_ohm = 25.50757\n[subrange.8]\na = -3.286046e-4\nb = 9.0696e-6\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ideal.toml").write_text(IDEAL.format(current_ma=1))
    Path("5699.toml").write_text(SPRT_5699)


@pytest.fixture
def convert(t90):
    def run(*arguments):
        outcome = t90("convert", *arguments, "--json")
        assert outcome.status == 0, outcome.err
        return [json.loads(line) for line in outcome.out.splitlines()]

    return run


def test_values_give_one_reading_each(convert):
    gallium, tin, beyond = convert("ideal.toml", 25 * W_GA, str(25 * W_SN).replace(".", ","), 500, "--budget")
    assert list(gallium) == [*FIELDS, "budget_mk"]
    assert (gallium["t90_c"], tin["t90_c"]) == pytest.approx((GA_C, SN_C), abs=TABLE_1_K)
    assert (gallium["subrange"], tin["subrange"]) == (11, 8)
    assert tin["budget_mk"]["fixed_points"] == pytest.approx(0.5, abs=1e-4)
    assert {"water_point", "nonuniqueness_1", "nonuniqueness_3"} <= set(tin["budget_mk"])
    assert (beyond["status"], beyond["t90_c"], beyond["budget_mk"]) == ("out_of_range", None, None)


def test_plain_text_says_what_the_uncertainty_lacks(t90):
    status, out, err = t90("convert", "ideal.toml", 47.319942, 500)
    assert status == 0
    assert re.match(r"47.319942 Ω  231.9280 °C ± 1.\d mK  \(k = 2, W = 1.89279768, sub-range 8\)\n", out)
    assert "1 of 2 values are out of" in err
    assert "U leaves out what is not stated: instrument" in err


def test_ratios_and_w(convert):
    [by_ratio] = convert("ideal.toml", W_SN / 4, "--reference-ohm", 100, "--reference-u-ppm", 2, "--budget")
    [by_w] = convert("ideal.toml", W_SN, "--quantity", "W")
    assert (by_ratio["t90_c"], by_w["t90_c"]) == pytest.approx((SN_C, SN_C), abs=TABLE_1_K)
    assert (by_ratio["ratio"], by_w["ratio"]) == (W_SN / 4, None)
    # 1 ppm of W, where dW/dT is 3.713e-3 per kelvin.
    assert by_ratio["budget_mk"]["reference_resistor"] == pytest.approx(1e-3 * W_SN / 3.713e-3, rel=1e-3)


def test_a_named_sub_range_and_the_approximate_inverse(convert):
    [named] = convert("ideal.toml", 25 * W_GA, "--subrange", 8)
    [approximate] = convert("ideal.toml", 25 * W_SN, "--inverse", "approximate")
    assert named["subrange"] == 8
    assert 1e-5 < abs(approximate["t90_c"] - SN_C) < 0.13e-3  # the ITS-90's own bound for equation 10b


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either values or --file"),
        (["25", "--file", "t.csv"], "either values or --file"),
        (["25", "nan"], "'nan' is not a number"),
        (["25,618"], "could be 25.618 or 25618"),
        (["log.csv"], "put --file before it"),
        (["25", "--column", "2"], "--column needs --file"),
        (["1.1", "--quantity", "ratio"], "--reference-ohm"),
        (["1.1", "--reference-ohm", "1e9"], "not that of a resistor"),
        (["25", "--subrange", "4"], "has no sub-range 4"),
        (["--file", "absent.csv"], "no such file"),
        (["--file", "."], "needs --output"),
        (["--file", ".", "--output", "new"], "no day files"),
        (["--file", "t.csv", "--time-zone", "Mars"], "no time zone"),
        (["25", "--output", "ideal.toml"], "exists already"),
    ],
)
def test_bad_input_prints_nothing_but_the_cause(t90, arguments, message):
    status, out, err = t90("convert", "ideal.toml", *arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert Path("ideal.toml").read_text() == IDEAL.format(current_ma=1)


def test_a_table_becomes_csv_in_which_text_is_no_formula(t90):
    Path("t.csv").write_text(f"R\n500\n{25 * W_SN}\n")
    Path("odd.toml").write_text(IDEAL.format(current_ma=1).replace("ideal", "=1+1"))
    assert t90("convert", "odd.toml", "--file", "t.csv", "--budget", "--output", "out.csv").status == 0
    beyond, tin = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (beyond["t90_c"], tin["thermometer"]) == ("", "'=1+1")
    assert float(tin["budget_fixed_points_mk"]) == pytest.approx(0.5, abs=1e-4)


def test_each_row_takes_the_r_tpw_of_its_time(t90, convert):
    Path("dated.toml").write_text(SPRT_5699 + "[[water_point]]\ntime = 2025-06-01\nr_ohm = 25.5076\n")
    Path("t.csv").write_text("time,W\n2025-05-31,1.125\n2025-06-02,1.125\n")
    readings = convert("dated.toml", "--file", "t.csv")
    assert [(r["r_tpw_ohm"], r["w"]) for r in readings] == [(25.50757, 1.125), (25.5076, 1.125)]
    assert "newest R_tpw is used: 25.5076" in t90("convert", "dated.toml", 28).err


def test_a_failure_half_way_leaves_no_file(t90):
    Path("t.csv").write_text("channel,R\n1,28.1\n2,28.2\n")
    assert t90("convert", "ideal.toml", "--file", "t.csv", "--output", "out.csv").status == 2
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("name", ["bath_25C", "bath_40C_settling", "short_torn_first_line"])
@pytest.mark.parametrize("how", [["--column", 7], ["--column", 6, "--reference-ohm", 24.999515]])
def test_real_logs_give_the_temperatures_that_the_bridge_logged(convert, shared_data, name, how):
    path = shared_data / f"fluke1594a_{name}.csv"
    logged = [float(row[1]) for row in csv.reader(path.read_text().splitlines()) if len(row) == 9]
    readings = convert("5699.toml", "--file", path, *how)
    assert [reading["t90_c"] for reading in readings] == pytest.approx(logged, abs=5e-6)


def test_a_real_table_of_a_pt100(convert, shared_data):
    Path("pt100.toml").write_text(
        'serial = "pt100"\nRtpw = 99.9968\na4 = -0.01951465\nb4 = -1.742478e-4\n'
        "a8 = -0.01949075\nb8 = -2.148739e-4"
    )
    readings = convert("pt100.toml", "--file", shared_data / "pt100_its90_table.tsv")
    assert [reading["t90_c"] for reading in readings] == pytest.approx(range(-200, 301), abs=0.15e-3)


def test_the_other_real_files_are_read_to_their_last_row(convert, shared_data):
    capsule = convert("ideal.toml", "--file", shared_data / "capsule_fixed_points.csv")
    assert (len(capsule), capsule[-1]["r_ohm"]) == (8, 24.82283964)
    options = ("--column", 3, "--reference-ohm", 100, "--time-zone", "Europe/Berlin")
    microk = convert("ideal.toml", "--file", shared_data / "microk_bath_excerpt.txt", *options)
    last = [microk[-1][name] for name in ("time", "ratio", "current_ma")]
    assert (len(microk), last) == (10, ["2026-07-07T08:44:30.428871Z", 0.2499888266, 0.56])


NOON = 1_772_366_400.0
RATIO = Sample(NOON, ratio=W_SN / 4, current_ma=1.0, resolution=1e-6)
OHMS = Sample(NOON, r_ohm=25 * W_SN, current_ma=1.0, resolution=1e-4, range_ohm=100.0)
HEATED = RATIO._replace(ratio=W_SN / 4 + 2e-6, self_heating=2e-6, u_self_heating=4e-7)
STATED = {"self_heating_mk_per_ma2": 2.0, "u_self_heating_mk_per_ma2": 0.1}

# A sample, the current that the calibration holds for, and the channel's settings.
SET_UPS = {
    "bridge": (RATIO, 1, {"extra_fields": ["t68"], "terms": {"bath": {"u_mk": 0.3}}}),
    "meter": (OHMS, 1, {"coverage_factor": 3}),
    "zero power": (HEATED, 0, {}),
    "zero power, with its fields": (HEATED, 0, {"extra_fields": ["zero_power"]}),
    "referred to another current": (HEATED, 0.5, {}),
    "stated heating": (RATIO, 0, STATED),
    "both stated and measured": (HEATED._replace(self_heating=2.1e-6), 0, STATED),
}


def daemons_readings(thermometer, sample, settings):
    """What a station with this thermometer file would have logged, and its converter."""
    converter = Converter(
        load_thermometer(thermometer),
        ConversionSettings(**settings),
        Accuracy(reading_ppm=1) if sample.ratio else Accuracy(reading_ppm=1, range_ppm=2),
        Resistor(r_ohm=100, expanded_u_ppm=1) if sample.ratio else None,
    )
    field = "ratio" if sample.ratio else "r_ohm"
    samples = [
        sample._replace(
            time=NOON + i, **{field: round(getattr(sample, field) * (1 + 1e-7 * math.sin(i * i)), 10)}
        )
        for i in range(30)
    ]
    samples[20] = Sample(NOON + 20, "no_reply")
    readings = [
        converter.reading(s, "lab", "cell", 100 + i)._replace(simulated=1) for i, s in enumerate(samples)
    ]
    return [reading.record() for reading in readings], converter


def write_log(sample=RATIO, current_ma=1, settings=None):
    Path("old.toml").write_text(IDEAL.format(current_ma=current_ma).replace("25.0", "25.0001"))
    Path("new.toml").write_text(IDEAL.format(current_ma=current_ma).replace("= 1.0", "= 0.6"))
    records, converter = daemons_readings("old.toml", sample, settings or {})
    day = Path("logs/cell/2026-03-01.csv")
    record = Path("logs", layout.CALIBRATIONS, f"{converter.calibration()}.json")
    for path in (day, record):
        path.parent.mkdir(parents=True)
    day.write_text("".join(map(csv_line, [records[0], *(r.values() for r in records)])))
    record.write_text(json.dumps(converter.inputs(converter.calibration())))
    return day, record


@pytest.mark.parametrize("set_up", SET_UPS.values(), ids=SET_UPS)
def test_a_log_computed_again_is_what_the_station_would_have_logged(convert, set_up):
    day, _ = write_log(*set_up)
    expected, _ = daemons_readings("new.toml", set_up[0], set_up[2])
    for found, record in zip(convert("new.toml", "--file", day, "--budget"), expected, strict=True):
        budget = found.pop("budget_mk") or {}
        assert math.hypot(*budget.values()) == pytest.approx(found["u_mk"] or 0, abs=1e-6)
        for name in ("u_mk", "expanded_u_mk", "u_noise_mk"):
            assert found.pop(name) == pytest.approx(record.pop(name), abs=1e-4)
        assert found == pytest.approx(record, abs=2e-8)


@pytest.mark.parametrize("without", ["the record", "the calibration's current"])
def test_self_heating_stays_corrected_without(convert, without):
    day, record = write_log(HEATED, 0)
    if without == "the record":
        record.unlink()
    else:
        Path("new.toml").write_text(Path("new.toml").read_text().replace("current_ma = 0", ""))
    first = convert("new.toml", "--file", day)[0]
    assert first["t90_c"] == pytest.approx(SN_C, abs=TABLE_1_K)
    assert (first["ratio"], first["self_heating_ohm"]) == pytest.approx((HEATED.ratio, 2e-4), abs=1e-10)
    assert first["u_complete"] == (without != "the record")


@pytest.mark.parametrize("given", ["a value", "a table", "a log", "a corrected log"])
def test_an_r_tpw_at_another_current_is_warned_of(t90, given):
    day, _ = write_log(HEATED, 0) if given == "a corrected log" else write_log()
    own = "[[water_point]]\ntime = 2026-01-01\nr_ohm = 25.0\nexpanded_u_mk = 0.2\ncurrent_ma = 2\n"
    Path("own.toml").write_text(IDEAL.format(current_ma=1) + own)
    Path("t.csv").write_text("r_ohm\n30\n31\n")
    arguments = {"a value": [30], "a table": ["--file", "t.csv"]}.get(given, ["--file", day])
    outcome = t90("convert", "own.toml", *arguments)
    assert outcome.err.count("R_tpw was measured at 2 mA and the calibration holds for 1 mA") == 1


def test_a_log_with_another_value_of_its_resistor(convert):
    day, record = write_log()
    for _ in ("with the record", "without it"):
        first = convert("new.toml", "--file", day, "--reference-ohm", 100.001)[0]
        assert first["r_ohm"] == pytest.approx(100.001 * W_SN / 4, abs=1e-8)
        record.unlink(missing_ok=True)


def test_a_channels_folder_becomes_a_new_log_directory(t90):
    day, _ = write_log()
    before = day.read_bytes()
    Path("logs/cell/meta.json").write_text('{"interval_s": 1, "calibration": "old"}')
    assert t90("convert", "new.toml", "--file", "logs/cell", "--output", "again").status == 0
    rows = list(csv.DictReader(Path("again/cell", day.name).read_text().splitlines()))
    assert [int(row["seq"]) for row in rows] == list(range(100, 130))
    assert layout.calibration(Path("again"), rows[0]["calibration"])["thermometer"]["r_tpw_ohm"] == 25
    meta = layout.meta(Path("again/cell"))
    assert (meta["interval_s"], meta["calibration"]) == (1, rows[0]["calibration"])
    for output in ("again", "logs"):
        assert t90("convert", "new.toml", "--file", "logs/cell", "--output", output).status == 2
    assert day.read_bytes() == before


def test_two_thermometers_in_one_log_are_not_given_one_calibration(t90, convert):
    day, _ = write_log()
    day.write_text(day.read_text().replace("ideal", "other", 5))
    status, _, err = t90("convert", "new.toml", "--file", "logs/cell", "--output", "again")
    assert (status, Path("again").exists()) == (2, False)
    assert "--where thermometer=" in err
    assert len(convert("new.toml", "--file", day, "--where", "thermometer=ideal")) == 25


def test_a_negative_number_is_a_value(convert):
    found = convert("ideal.toml", -5, "--budget", "-1e-3", 25 * W_GA)
    assert [(r["r_ohm"], r["valid"]) for r in found] == [(-5, 0), (-0.001, 0), (25 * W_GA, 1)]


def test_csv_holds_what_json_holds(t90, convert):
    values = [25 * W_GA + 1e-5 * math.sin(i * i) for i in range(30)] + [500, 25 * W_SN, 1e99]
    Path("t.csv").write_text("time,R\n" + "".join(f"{NOON + i / 3},{r}\n" for i, r in enumerate(values)))
    status, out, err = t90("convert", "ideal.toml", "--file", "t.csv", "--budget")
    assert (status, err) == (0, t90("convert", "ideal.toml", "--file", "t.csv", "--json").err)
    expected = convert("ideal.toml", "--file", "t.csv", "--budget")
    for row, record in zip(csv.DictReader(out.splitlines()), expected, strict=True):
        record |= {f"budget_{name}_mk": u_mk for name, u_mk in (record.pop("budget_mk") or {}).items()}
        given = {name: value for name, value in record.items() if value is not None}
        assert {name: type(given[name])(cell) for name, cell in row.items() if cell} == pytest.approx(
            given, abs=2e-7
        )
