"""A small, quick plan with its station and thermometers."""

import shutil

from rigs.support import ROOT

BATH = 'model = "fluke-classic"\nmin_c = -10\nmax_c = 110\npark_c = 30'
KEYS = {"setpoints_c": [40, 60], "soak_s": 60, "measure_s": 120, "timeout_s": 2400, "patience_s": 120}
SIMULATE = "slew_k_per_min = 10\nsettling_s = 20\ncycle_s = 40"

STATION = """
station = "lab"
{tables}
[instruments.bridge]
model = "microk"
address = "{address}"
accuracy = {{ linearity_ratio = 4e-7 }}

[resistors.standard]
r_ohm = 100
expanded_u_ppm = 1
"""
CHANNEL = """
[channels.{name}]
instrument = "bridge"
input = {input}
reference_input = 2
resistor = "standard"
current_ma = 1
interval_s = {interval_s}
"""
SENSOR = """thermometer = "{name}.toml"
terms.uniformity = {{ half_width_mk = 2 }}
simulate = {{ thermometer = "true-{name}.toml", noise_mk = {noise_mk} }}
"""


def write_plan(
    folder,
    bath=BATH,
    simulate=SIMULATE,
    window_s=120,
    interval_s=6,
    gap_s=21,
    address="/dev/null",
    tables="",
    seed=0,
    **keys,
):
    for path in (ROOT / "config/comparison").glob("*.toml"):
        shutil.copy(path, folder)
    station = STATION.format(address=address, tables=tables)
    station += CHANNEL.format(name="ref", input=10, interval_s=interval_s)
    station += f'thermometer = "reference.toml"\nbath = {{ window_s = {window_s}, gap_s = {gap_s} }}\n'
    for number, name in enumerate(("p1", "p2"), 11):
        station += CHANNEL.format(name=name, input=number, interval_s=interval_s)
        station += SENSOR.format(name=name, noise_mk=0.2 + seed % 7 / 10)
    (folder / "station.toml").write_text(station)
    keys = {"station": "station.toml", "reference": "ref", "sensors": ["p1", "p2"]} | KEYS | keys
    lines = [f"{key} = {value!r}" for key, value in keys.items() if value is not None]
    port = "" if "address" in bath or "manual" in bath else '\naddress = "/dev/no-such-bath"'
    (plan := folder / "plan.toml").write_text(
        "\n".join([*lines, "[bath]", bath + port, "[simulate]", simulate])
    )
    return plan
