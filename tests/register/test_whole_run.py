"""Ten sensors, from a comparison to their certificates in two commands."""

import asyncio
import json
import random
import re
import subprocess
from pathlib import Path

import pytest

from daq.files import load_thermometer
from daq.station.loader import load_station
from drivers.simulators.baths.catalogue import SIMULATED_BATHS
from drivers.simulators.baths.port import BathPort
from drivers.simulators.faults import Faults
from drivers.simulators.servers import TcpServer
from drivers.simulators.simulation import simulating
from rigs.comparison_plans import BATH, SIMULATE
from rigs.registers import sprt_text
from rigs.stations import started
from rigs.support import T90

SENSORS = {f"p{n}": 100 + n / 100 for n in range(10)}  # with their true R0
REGISTER = """
laboratory = { name = "Example laboratory", address = "1 Example Road", country = "DE" }
thermometers.0417.file = "sprt.toml"
readouts.B-1.accuracy = { linearity_ratio = 4e-7 }
baths.OIL.terms = { uniformity = { half_width_mk = 2 }, immersion = { half_width_mk = 1 } }
[resistors.RS-100]
r_ohm = 100
expanded_u_ppm = 1
coefficient_ppm_per_k = 0.5
u_bath_k = 0.1
calibrated = 2026-01-15
predict = true
earlier = [{ calibrated = 2025-01-15, r_ohm = 100.00001 }, { calibrated = 2024-01-15, r_ohm = 100 }]
"""
JOB = """
register = "register.toml"
authorised_by = "Head of laboratory"
traceability = "Through the national metrology institute."
customer = { name = "Example customer", address = "2 Example Road" }
conditions = { ambient_c = [22, 24], immersion_mm = 200, medium = "oil" }
"""


def write(name, *lines):
    Path(name).write_text("\n".join(lines), encoding="utf-8")


def write_bench(bridge, bath, interval_s, window_s, measure_s):
    usual = f"instrument = 'bridge'\nreference_input = 2\ninterval_s = {interval_s}"
    usual += "\nresistor = 'RS-100'\ncurrent_ma = 1"
    lines = ["station = 'lab'\nregister = 'register.toml'"]
    lines += [f"instruments.bridge = {{ model = 'microk', address = '{bridge}', serial = 'B-1' }}"]
    lines += ["[channels.ref]\ninput = 1\nthermometer = '0417'\nu_self_heating_mk_per_ma2 = 0.2", usual]
    lines += [f"bath_serial = 'OIL'\nbath = {{ window_s = {window_s}, gap_s = {max(window_s / 5, 10)} }}"]
    for n, (name, r0_ohm) in enumerate(SENSORS.items()):
        write(f"{name}.toml", f"serial = 'S/{n}'\ncvd = {{ r0_ohm = 100 }}")
        write(f"true-{name}.toml", f"serial = 'S/{n}'\ncvd = {{ r0_ohm = {r0_ohm} }}")
        lines += [
            f"[channels.{name}]\ninput = {10 + n}\nthermometer = '{name}.toml'\nbath_serial = 'OIL'",
            usual,
        ]
        lines += [f"simulate.thermometer = 'true-{name}.toml'"]
    write("station.toml", *lines)
    write(
        "plan.toml",
        f"station = 'station.toml'\nreference = 'ref'\nsensors = {list(SENSORS)}",
        "setpoints_c = [23, 50, 75, 100]",
        f"patience_s = {max(window_s, 20)}\nsoak_s = 0\nmeasure_s = {measure_s}",
        f"[bath]\n{BATH}\naddress = '{bath}'\n[simulate]\n{SIMULATE}",
    )


@pytest.fixture(autouse=True)
def laboratory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("register.toml", REGISTER), write("job.toml", JOB), write("sprt.toml", sprt_text())
    write_bench("/dev/no-bridge", "/dev/no-bath", interval_s=12, window_s=180, measure_s=180)


def certify(t90):
    fitted = t90("calibrate", "run/points.csv", "--cvd", "--all", "--output", "sensors")
    issued = t90("certificate", "sensors", "--job", "job.toml", "--output", "out")
    assert (fitted.status, issued.status) == (0, 0), fitted.err + issued.err
    return issued


def test_a_rehearsal_gives_ten_drafts_and_takes_no_number(t90):
    assert t90("compare", "plan.toml", "--output", "run", "--simulate").status == 0
    certify(t90)
    assert sorted(path.name for path in Path("out").iterdir()) == [f"S_{n}.draft.html" for n in range(10)]
    assert not Path("certificates.jsonl").exists()


async def test_a_run_on_a_mock_meter_gives_ten_numbers_that_a_recall_finds(t90):
    bath, noise = SIMULATED_BATHS["fluke-classic"](), random.Random(1)

    fluid_c = bath.tank.t_c

    def temperature_c():
        """It takes a few scans to reach a set point. A channel that missed a jump would seem stuck."""
        nonlocal fluid_c
        fluid_c += min(max(bath.tank.t_c - fluid_c, -0.4), 0.4)
        return fluid_c + noise.gauss(0, 1e-4)

    def sensor(file):
        true = load_thermometer(file)
        return lambda current_ma: float(true.r_ohm(temperature_c()))

    sensors = {"ref": sensor("sprt.toml")} | {name: sensor(f"true-{name}.toml") for name in SENSORS}
    bridge = load_station(Path("station.toml")).instruments["bridge"]
    server = TcpServer(lambda send, hang_up: BathPort(bath, Faults(), send, hang_up))
    await server.start()
    try:
        async with simulating(bridge.settings, bridge.inputs, sensors) as meter:
            write_bench(meter.settings.address, server.address, interval_s=0.05, window_s=1, measure_s=1)
            with started(
                T90, "compare", "plan.toml", "--output", "run", stderr=subprocess.PIPE, stdout=subprocess.PIPE
            ) as run:
                out, err = await asyncio.to_thread(run.communicate)
            assert run.returncode == 0, out + err[-2000:]
    finally:
        await server.stop()
    assert "DRAFT" not in certify(t90).out
    printed = {}
    for n, r0_ohm in enumerate(SENSORS.values()):
        assert load_thermometer(f"sensors/S_{n}.toml").r_ohm(50.0) == pytest.approx(
            1.19397125 * r0_ohm, abs=2e-4
        )
        sheet = Path(f"out/S_{n}.html").read_text(encoding="utf-8")
        printed[re.search(r"End of certificate (\d{4}-\d{4})", sheet)[1]] = f"S/{n}"
    assert len(printed) == 10
    for serial in ("0417", "RS-100", "B-1", "OIL"):
        found = json.loads(t90("register", "register.toml", "--used", serial, "--json").out)["certificates"]
        assert {each["number"]: each["serial"] for each in found} == printed


def test_one_sensor_that_cannot_be_fitted_does_not_stop_the_rest(t90):
    rows = [
        f"{t},{100 + 0.39083 * t - 5.775e-5 * t * t},10,1,{serial}" for t in (0, 50, 100) for serial in "ABC"
    ]
    write("points.csv", "t90_c,r_ohm,expanded_u_mk,current_ma,thermometer", *rows[:-2], rows[-1])
    outcome = t90("calibrate", "points.csv", "--cvd", "--all", "--output", "sensors")
    assert outcome.status == 2 and "No thermometer file for 1 of 3: B" in outcome.err
    assert sorted(path.name for path in Path("sensors").iterdir()) == ["A.toml", "C.toml"]
    write("points.csv", "t90_c,r_ohm,thermometer", "0,100,A", "50,119.4,")
    assert "names no thermometer" in t90("calibrate", "points.csv", "--all", "--output", "more").err
