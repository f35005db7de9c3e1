"""config/plan.toml through the commands alone, against the sensors that the rehearsal had."""

import json

import numpy as np

from daq.files import load_thermometer
from rigs.support import ROOT

PLAN = ROOT / "config/plan.toml"
# R0, A and B of config/comparison/true-*.toml, and the hysteresis in its station file.
TRUE = {
    "p1": (100.021, 3.9092e-3, -5.81e-7, 0),
    "p2": (99.968, 3.9071e-3, -5.74e-7, 0),
    "p3": (100.009, 3.9101e-3, -5.86e-7, 20),
}


def test_each_calibration_reads_its_true_sensor_within_u(t90, tmp_path):
    run = tmp_path / "run"
    outcome = t90("compare", PLAN, "--output", run, "--simulate", "--json")
    assert outcome.status == 0, outcome.err
    record = json.loads(outcome.out)
    for name, (r0_ohm, a, b, hysteresis_mk) in TRUE.items():
        file = tmp_path / f"{name}.toml"
        serial = f"EXAMPLE-{name.upper()}"
        outcome = t90("calibrate", run / "points.csv", "--thermometer", serial, "--cvd", "--output", file)
        assert outcome.status == 0, outcome.err
        for t90_c in np.linspace(0, 99, 5):
            error_mk = 1e3 * (load_thermometer(file).t90_c(r0_ohm * (1 + a * t90_c + b * t90_c**2)) - t90_c)
            expanded_u_mk = json.loads(t90("budget", file, "--at", t90_c, "--json").out)["expanded_u_mk"]
            # On the way up or down, the sensor is half of its hysteresis from its true curve.
            worst_mk = abs(error_mk) + hysteresis_mk / 2 * (0 < t90_c < 99)
            assert worst_mk <= expanded_u_mk < 5 + hysteresis_mk, (name, t90_c)
        widths_mk = [each["width_mk"] for each in record["hysteresis"] if each["channel"] == name]
        assert len(widths_mk) == 3 and np.allclose(widths_mk, hysteresis_mk, atol=1.5)

    assert "--simulate was true" in t90("compare", PLAN, "--output", run).err
    table = (run / "points.csv").read_text(encoding="utf-8")
    (run / "points.csv").write_text(edited := table[: table.rindex("\n", 0, -1) + 1], encoding="utf-8")
    again = t90("compare", PLAN, "--output", run, "--simulate")
    assert again.status == 0 and "is not repeated" in again.err
    assert "Hysteresis of p3 at 50 °C: +19" in again.out
    assert (run / "points.csv").read_text(encoding="utf-8") == edited
