"""Log directories in the daemon's format, with hours of readings made in a moment."""

import json
import tomllib
from itertools import groupby
from pathlib import Path

from daq.log import layout
from daq.log.setups import Setup
from daq.monitors import MonitorSettings
from daq.reading import csv_line, time_text
from daq.thermometry import (
    Accuracy,
    Certificate,
    ConversionSettings,
    Converter,
    Resistor,
    Sample,
    Thermometer,
)
from rigs.curves import START

SPRT = """# Certificate 17, typed in by the laboratory.
serial = "S-1"
r_tpw_ohm = 25.5  # at 1 mA
r_tpw_expanded_u_ohm = 0.00004
current_ma = 1
calibrated = 2025-01-10

[subrange.8]
a = -2e-4
b = 1e-5

[fixed_points]
H2O = { expanded_u_mk = 0.2 }
Sn = { expanded_u_mk = 1.0 }
Zn = { expanded_u_mk = 1.6 }
"""


def sprt(**changes):
    return Thermometer(Certificate.model_validate(tomllib.loads(SPRT) | changes))


def bridge(thermometer=None, **settings):
    """A channel's converter on a ratio bridge with a 25 Ω resistor."""
    resistor = Resistor(r_ohm=25.0, expanded_u_ppm=0.5)
    accuracy = Accuracy(linearity_ratio=1e-7)
    return Converter(thermometer or sprt(), ConversionSettings(**settings), accuracy, resistor, "rs25")


def logged(converter, name, time, t90_c, true=None, **sample):
    """The readings at these temperatures, of the `true` thermometer or else of the converter's own."""
    ohms = (true or converter.thermometer).r_ohm(t90_c)
    for seq, (second, r_ohm) in enumerate(zip(time.tolist(), ohms.tolist(), strict=True)):
        measured = Sample(START + second, ratio=r_ohm / 25, current_ma=1.0, resolution=1e-9, **sample)
        yield converter.reading(measured, "lab", name, seq)


def write_channel(directory: Path, name, converter, readings, **monitors):
    folder, calibrations = directory / name, directory / layout.CALIBRATIONS
    folder.mkdir(parents=True, exist_ok=True)
    calibrations.mkdir(exist_ok=True)
    (directory / layout.FORMAT_FILE).write_text(json.dumps({"format": layout.FORMAT}))
    hashes = set()
    for day, records in groupby(
        (reading.record() for reading in readings), lambda record: record["time"][:10]
    ):
        with (folder / f"{day}.csv").open("w", encoding="utf-8") as file:
            for index, record in enumerate(records):
                file.write(csv_line(record) * (index == 0) + csv_line(record.values()))
                hashes.add(record["calibration"])
    for each in filter(None, hashes):
        (calibrations / f"{each}.json").write_text(json.dumps(converter.inputs(each)))
    meta = {
        "thermometer": converter.thermometer.serial,
        "instrument": {"name": "bridge", "model": "microk", "identity": "microK 70, 11-P321, 1.24"},
        "monitors": MonitorSettings(**monitors).model_dump(mode="json"),
    }
    (folder / layout.META_FILE).write_text(json.dumps(meta))
    (folder / layout.SETUPS_FILE).write_bytes(Setup(0, START, meta).line())
    return folder


def write_events(directory: Path, *events):
    """Each is (seconds from the start, kind, message, channel)."""
    (directory / layout.EVENTS).mkdir()
    records = [
        {"time": time_text(START + e[0]), "kind": e[1], "message": e[2], "channel": e[3]} for e in events
    ]
    path = directory / layout.EVENTS / f"{time_text(START)[:10]}.jsonl"
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
