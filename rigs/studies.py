"""Logs of the three studies, with known answers and drawn errors. The physics is written out here."""

import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.analysis.logs import find_logs
from daq.analysis.replay import survey_all
from daq.analysis.request import Request
from daq.analysis.studies import studies_of
from daq.analysis.studies.stays import Stay
from daq.log.plain_writer import PlainWriter
from daq.station.loader import load_station
from daq.thermometry import Sample
from rigs.curves import START
from rigs.stations import THERMOMETER

# Preston-Thomas 1990, Tables 1 and 2: the temperature, and its change with depth in mK/m.
FIXED = {"H2O": (0.01, -0.73), "Sn": (231.928, 2.2), "Zn": (419.527, 2.7)}
STEP_S, STAY_S = 10.0, 1200.0

STATION = """
station = "lab"
[instruments.bridge]
model = "microk"
address = "/dev/absent"
accuracy = { reading_ppm = 1 }
[resistors.standard]
r_ohm = 100
expanded_u_ppm = 2
"""


class Trial(NamedTuple):
    """What a report found, and the truth, for one figure."""

    found: float
    expanded_u: float
    true: float


class Bench:
    """A bridge, a resistor and thermometers, each with an error that its file does not know of."""

    def __init__(self, folder: Path, rng: np.random.Generator, noise_mk: float) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "sprt.toml").write_text(THERMOMETER, encoding="utf-8")
        self.folder, self.rng, self.noise_mk, self.time = folder, rng, noise_mk, START
        self._gains = {name: 1 + rng.normal(0, 5e-7) for name in ("sprt", "fixed")}
        self._writers = {name: PlainWriter(folder / "logs", name) for name in self._gains}

    def stay(self, **channels):
        """Log one stay. Each channel has its keys, and its temperature as a function of the time."""
        typed = tomllib.loads(STATION) | {"channels": {}}
        for number, (name, (keys, _)) in enumerate(channels.items(), 1):
            wiring = {"instrument": "bridge", "input": number, "reference_input": 3, "resistor": "standard"}
            typed["channels"][name] = wiring | {"thermometer": "sprt.toml", "interval_s": STEP_S} | keys
        station = load_station(self.folder / "station.toml", typed)
        for number, (name, (_, t90_c)) in enumerate(channels.items()):
            times = self.time + np.arange(number, STAY_S, STEP_S)
            self._log(station.channels[name], times, t90_c(times - START))
        self.time += STAY_S

    def _log(self, channel, times, t90_c):
        writer, converter = self._writers[channel.name], channel.converter()
        writer.set_up(channel.record(measured={}), self.time)
        noisy_c = t90_c + 1e-3 * self.rng.normal(0, self.noise_mk, len(times))
        ratios = channel.thermometer.r_ohm(noisy_c) * self._gains[channel.name] / 100
        samples = (
            Sample(time, ratio=ratio, current_ma=1.0)
            for time, ratio in zip(times.tolist(), ratios.tolist(), strict=True)
        )
        readings = [
            converter.reading(each, "lab", channel.name, seq)
            for seq, each in enumerate(samples, writer.seq + 1)
        ]
        writer.store_calibration(readings[0].calibration, converter.inputs(readings[0].calibration))
        writer.append(readings)

    def studies(self):
        logs = find_logs([self.folder / "logs/sprt"], Request())
        return studies_of([Stay.of(survey) for survey in survey_all(logs, Request())])


def cell(substance, serial, depth_m, **keys):
    frozen = {} if substance == "H2O" else {"realisation": "freeze"}
    return {"cell": {"substance": substance, "serial": serial, "depth_m": depth_m, **frozen, **keys}}


def immersion(folder, rng, depths_m=(0.18, 0.16, 0.14, 0.12, 0.10, 0.18)):
    """A falling zinc plateau, and a stem error that falls by e every 3 cm."""
    bench, (defined_c, head_mk_per_m) = Bench(folder, rng, 0.03), FIXED["Zn"]
    stem_mk, fall_mk, bend = rng.uniform(0.05, 0.4), rng.uniform(0, 0.3), rng.uniform(-1, 1)

    def at_mk(depth_m):
        return head_mk_per_m * depth_m - stem_mk * np.exp((0.10 - depth_m) / 0.03)

    def t90_c(time, depth_m):
        elapsed = time / (len(depths_m) * STAY_S)
        return defined_c + 1e-3 * (at_mk(depth_m) - fall_mk * (elapsed + bend * elapsed * (1 - elapsed)))

    for depth_m in depths_m:
        bench.stay(sprt=(cell("Zn", "Zn-9", depth_m), lambda time, depth_m=depth_m: t90_c(time, depth_m)))
    (study,), each_m = bench.studies(), np.unique(depths_m)
    deviations_mk = at_mk(each_m) - at_mk(0.18) - head_mk_per_m * (each_m - 0.18)
    return study, {
        "Immersion: a depth less the deepest": [
            Trial(row["difference_mk"], row["expanded_u_mk"], at_mk(row["depth_m"]) - at_mk(0.18))
            for row in study["depths"][1:]
        ],
        "Immersion: slope": [
            Trial(
                study["slope_mk_per_m"],
                study["expanded_u_slope_mk_per_m"],
                np.polyfit(each_m, at_mk(each_m), 1)[0],
            )
        ],
        "Immersion: rms departure": [
            Trial(
                study["immersion_u_mk"],
                study["expanded_u_mk"],
                np.sqrt(deviations_mk @ deviations_mk / (len(each_m) - 1)),
            )
        ],
    }


def cells(folder, rng, order="ABABA", substance="H2O"):
    """Two cells of different depths, a thermometer that drifts, and plateaus that do not repeat exactly."""
    bench, (defined_c, head_mk_per_m) = Bench(folder, rng, 0.03), FIXED[substance]
    difference_mk, drift_mk_per_h = rng.normal(0, 0.1), rng.normal(0, 0.02)
    true_mk, depths_m = {"A": 0.04, "B": 0.04 + difference_mk}, {"A": 0.27, "B": 0.18}
    keys = {"A": {"correction_mk": 0.04, "expanded_u_mk": 0.06}, "B": {"correction_mk": -0.5}}
    for serial in order:
        level_mk = true_mk[serial] + head_mk_per_m * depths_m[serial] + rng.normal(0, 0.01)

        def t90_c(time, level_mk=level_mk):
            return defined_c + 1e-3 * (level_mk + drift_mk_per_h * time / 3600)

        bench.stay(sprt=(cell(substance, serial, depths_m[serial], **keys[serial]), t90_c))
    (study,) = bench.studies()
    return study, {
        "Two cells: difference": [Trial(study["difference_mk"], study["expanded_u_mk"], difference_mk)]
    }


def bath(folder, rng, setpoints_c=(20, 200), order=("centre", "left", "right", "top", "centre")):
    """A bath that swings and drifts far more than its positions differ, which they do more when it is hot."""
    bench, true_mk = Bench(folder, rng, 0.3), {}
    limits = {"bath": {"window_s": 600, "drift_mk": 10}, "bath_serial": "B-1"}
    for setpoint_c in setpoints_c:
        true_mk[setpoint_c] = {position: rng.normal(0, 1 + setpoint_c / 100) for position in order}

        def t90_c(time, offset_mk=0.0, setpoint_c=setpoint_c):
            return setpoint_c + 1e-3 * (offset_mk + 3 * np.sin(time / 40) + 10 * time / 3600)

        for position in order:
            moved = limits | {"compare_to": "fixed", "position": position}
            offset_mk = true_mk[setpoint_c][position]
            bench.stay(sprt=(moved, lambda time, mk=offset_mk: t90_c(time, mk)), fixed=(limits, t90_c))
    (study,) = bench.studies()
    pairs = list(zip(study["temperatures"], true_mk.values(), strict=True))
    return study, {
        "Bath: a position less the first": [
            Trial(row["difference_mk"], row["expanded_u_mk"], true[row["position"]] - true[order[0]])
            for found, true in pairs
            for row in found["positions"][1:]
        ],
        "Bath: range": [
            Trial(found["range_mk"], found["expanded_u_mk"], np.ptp(list(true.values())))
            for found, true in pairs
        ],
    }
