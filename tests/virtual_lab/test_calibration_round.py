"""Water, tin and zinc, a calibration, and a bath: through the commands alone."""

import json
import subprocess

import pytest

from daq.log import layout
from rigs.support import T90, wait_for

TRUE = 'serial = "S"\nr_tpw_ohm = 25.54321\ncurrent_ma = 0\n[subrange.8]\na = -2.1e-4\nb = -1.3e-5\n'
NEW = 'serial = "S"\nr_tpw_ohm = 25.54\ncurrent_ma = 0\n[subrange.8]\na = 0\nb = 0\n'
STATION = """
station = "lab"
[log]
directory = "{logs}"
[instruments.bridge]
model = "microk"
address = "127.0.0.1:1"
accuracy = {{ linearity_ratio = 5e-8 }}
[resistors.rs]
r_ohm = 100.0003
expanded_u_ppm = 0.2
"""
CHANNEL = """
[channels.{name}]
instrument = "bridge"
input = {input}
reference_input = 2
resistor = "rs"
thermometer = "{thermometer}"
interval_s = 0.1
self_heating_mk_per_ma2 = 2
u_self_heating_mk_per_ma2 = 0.02
{watch}
[channels.{name}.simulate]
thermometer = "true.toml"
self_heating_mk_per_ma2 = 2
speed = 600
{simulate}
"""
CELLS = {"H2O": 0.1, "Sn": 0.3, "Zn": 0.5}  # with their expanded uncertainties in mK
BATHS_C = (93.0, 337.0)  # as far as can be from the fixed points


def run_until(folder, logs, channels, kind):
    """Runs a station until each channel has had that event, and has then logged 40 more readings."""
    station = folder / f"{logs}.toml"
    texts = [CHANNEL.format(input=10 + index, **keys) for index, keys in enumerate(channels)]
    station.write_text(STATION.format(logs=logs) + "".join(texts))

    def arrived():
        assert daemon.poll() is None
        return len({each["channel"] for each in layout.events(folder / logs) if each["kind"] == kind})

    def rows():
        return sum(path.read_bytes().count(b"\n") for path in (folder / logs).glob("*/*.csv"))

    with subprocess.Popen([T90, "run", station, "--simulate"]) as daemon:
        try:
            wait_for(lambda: arrived() == len(channels), 100)
            enough = rows() + 40 * len(channels)
            wait_for(lambda: rows() > enough)
        finally:
            daemon.terminate()
    return folder / logs


def test_a_thermometer_calibrated_in_three_cells_reads_baths_within_its_uncertainty(t90, tmp_path):
    (tmp_path / "true.toml").write_text(TRUE)
    (tmp_path / "new.toml").write_text(NEW)
    limits = "depth_m = 0.2, tolerance_mk = 300, window_s = 2, gap_s = 60"
    cells = [
        {
            "name": name,
            "thermometer": "new.toml",
            "watch": f'cell = {{ substance = "{name}", expanded_u_mk = {u_mk}, {limits} }}',
            "simulate": "plateau_s = 1e6",
        }
        for name, u_mk in CELLS.items()
    ]
    logs = run_until(tmp_path, "cells", cells, "plateau_started")
    assert t90("report", logs, "--points", tmp_path / "points.csv").status == 0
    calibrated = t90(
        "calibrate", tmp_path / "points.csv", "--resistor", "rs", "--output", tmp_path / "S.toml"
    )
    assert calibrated.status == 0, calibrated.err

    baths = [
        {
            "name": f"bath{t90_c:.0f}",
            "thermometer": "S.toml",
            "watch": "bath = { window_s = 3, drift_mk = 0.3, gap_s = 60 }",
            "simulate": f"setpoint_c = {t90_c}\ncycle_mk = 0",
        }
        for t90_c in BATHS_C
    ]
    report = json.loads(t90("report", run_until(tmp_path, "baths", baths, "stable"), "--json").out)
    assert report["simulated"]
    assert all(channel["u_complete"] for channel in report["channels"])
    for t90_c in BATHS_C:
        period = [each for each in report["stable_periods"] if each["channel"] == f"bath{t90_c:.0f}"][-1]
        error_mk = 1e3 * (period["t90_c"] - t90_c)
        print(f"{t90_c} °C: off by {error_mk:+.3f} mK, with U = {period['expanded_u_mk']:.2f} mK")
        assert abs(error_mk) < period["expanded_u_mk"] < 1.5
        # All that is left is the cells' impurity: 0.09 mK at tin and 0.17 mK at zinc.
        assert error_mk == pytest.approx(0.04 if t90_c < 200 else 0.13, abs=0.1)
