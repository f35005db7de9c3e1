"""A station that states every input, the same with some left out, and its logs with true errors for all.

The true resistances come from the oracle, which shares no code with t90.
"""

import math
from datetime import date

import numpy as np
import tomlkit

from daq.analysis.logs import channel_log
from daq.analysis.points import points_of
from daq.analysis.replay import survey_all
from daq.analysis.request import Request
from daq.batches import ReadingBatch
from daq.files.point_table import point_row, points_table
from daq.log import layout
from daq.station.loader import load_station
from daq.thermometry import Sample
from daq.uncertainty.components import COMPONENTS
from rigs.calibration_inputs import CELLS_MK, Sensor, reference_ratio
from rigs.calibration_laboratory import SECONDS, WATCH, reference_thermometer
from rigs.curves import START
from rigs.logged_station import write_channel
from rigs.oracle import KELVIN

CELLS = {"zinc": "Zn", "water": "H2O", "tin": "Sn", "water-again": "H2O"}
DEPTH_M = 0.5
HEAD_MK_PER_M = {"H2O": -0.73, "Sn": 2.2, "Zn": 2.7}  # the ITS-90's Table 2
RESISTOR_OHM, RESISTOR_PPM, RATIO, NOISE_MK = 100.002, 1.0, 2e-7, 0.3
WATER_W_PER_MK = 3.9885e-6

# The standard uncertainties of the inputs that can be forgotten, in mK or ppm.
USUAL = {
    "uniformity": 4.0,
    "immersion": 2.0,
    "drift": 2.0,
    "self_heating": 1.5,
    "resistor_drift": 3.0,
    "resistor_temperature": 2.0,
}


class Bench:
    """A sensor in cells, or in a bath beside a reference. Its tables may be changed before it measures."""

    def __init__(self, folder, errors, in_cells=False, u=USUAL):
        self.folder, self.errors, self.in_cells, self.u = folder, errors, in_cells, u
        self.true_reference = Sensor(25.5, -2e-4, 1e-5, errors.of("the reference's non-uniqueness", 1))
        certificate = reference_thermometer(self.true_reference, errors).certificate
        self.reference = certificate.model_dump(mode="json", exclude_defaults=True) | {"current_ma": 1}
        self.reference["uncertainty"] = {"drift_mk": 2 * u["drift"]}
        self.resistor = {
            "r_ohm": RESISTOR_OHM,
            "expanded_u_ppm": 2 * RESISTOR_PPM,
            "calibrated": date(2024, 6, 15),  # a year before the logs
            "u_drift_ppm_per_year": u["resistor_drift"],
            "coefficient_ppm_per_k": 2.0,
            "u_bath_k": u["resistor_temperature"] / 2,
        }
        accuracy = {"linearity_ratio": 2 * RATIO, "coverage_factor": 2}
        self.readout = {"model": "microk", "address": "/dev/ttyNONE0", "accuracy": accuracy}
        self.channels = self._cell_channels() if in_cells else self._bath_channels()

    def leave_out(self, name):
        """Remove the keys that the table of components says state this input."""
        need = COMPONENTS[name].need
        whose = "ref" if need.of_reference_only else "sensor"
        tables = {
            "channel": [self.channels.get(whose)],
            "cell": [channel.get("cell") for channel in self.channels.values()],
            "resistor": [self.resistor],
            "thermometer": [None if self.in_cells else self.reference["uncertainty"]],
        }
        found = list(filter(None, tables[need.table]))
        for table in found:
            for key in need.lines:
                outer, _, inner = key.rpartition(".")
                (table[outer] if outer else table).pop(inner)
        return bool(found)

    def station(self):
        placeholder = {"serial": "S", "current_ma": 1, "cvd": {"r0_ohm": 100}}
        if self.in_cells:
            placeholder = {"serial": "S", "current_ma": 1, "r_tpw_ohm": 25.5, "a8": 0, "b8": 0}
        station = {
            "station": "lab",
            "instruments": {"bridge": self.readout},
            "resistors": {"rs": self.resistor},
            "channels": self.channels,
        }
        for name, table in (("sensor", placeholder), ("ref", self.reference), ("station", station)):
            (self.folder / f"{name}.toml").write_text(tomlkit.dumps(table), encoding="utf-8")
        return self.folder / "station.toml"

    def measure(self, ohms_at, baths_c=(), request=None):
        """Log the sensor, and write its table of points. `ohms_at(t_k, visit)` is its true resistance."""
        channels = load_station(self.station()).channels
        if self.in_cells:
            logs = [
                self._log(
                    channels[name], [ohms_at(self._cell_k(substance), visit)], [KELVIN[substance]], visit
                )
                for visit, (name, substance) in enumerate(CELLS.items())
            ]
        else:
            baths_k = [t90_c + 273.15 for t90_c in baths_c]
            ohms = [ohms_at(self._at_sensor_k(t_k), visit) for visit, t_k in enumerate(baths_k)]
            logs = [
                self._log(channels["sensor"], ohms, baths_k),
                self._log(channels["ref"], [self._reference_ohm(t_k) for t_k in baths_k], baths_k),
            ]
        rows = [
            point_row(point)
            for survey in survey_all(logs, request or Request())
            for point in points_of(survey)
        ]
        assert len(rows) == (len(baths_c) or len(CELLS))
        (self.folder / "points.csv").write_text(points_table(rows), encoding="utf-8")
        return self.folder / "points.csv"

    def _cell_channels(self):
        limits = WATCH | {"tolerance_mk": 2000, "wander_mk": 20}
        return {
            name: _channel("sensor", number)
            | {"cell": {"substance": cell, "depth_m": DEPTH_M, "expanded_u_mk": 2 * CELLS_MK[cell], **limits}}
            for number, (name, cell) in enumerate(CELLS.items())
        }

    def _bath_channels(self):
        terms = {name: {"half_width_mk": math.sqrt(3) * self.u[name]} for name in ("uniformity", "immersion")}
        bath = WATCH | {"scatter_mk": 50}
        return {
            "ref": _channel("ref", 0) | {"u_self_heating_mk_per_ma2": self.u["self_heating"]},
            "sensor": _channel("sensor", 1) | {"compare_to": "ref", "bath": bath, "terms": terms},
        }

    def _cell_k(self, name):
        return KELVIN[name] + 1e-3 * (self.errors.of(name, CELLS_MK[name]) + DEPTH_M * HEAD_MK_PER_M[name])

    def _at_sensor_k(self, t_k):
        of_bath = (self.errors.varying(name, t_k, self.u[name], True) for name in ("uniformity", "immersion"))
        return t_k + 1e-3 * sum(of_bath)

    def _reference_ohm(self, t_k):
        """Its drift is a fraction of its resistance in half of the laboratories, and else added ohms."""
        errors, true = self.errors, self.true_reference
        r_ohm = true.r_ohm(t_k + 1e-3 * errors.varying("self-heating", t_k, self.u["self_heating"]))
        drifted_ohm = r_ohm if errors.of("it is oxidation", 1) > 0 else true.r_tpw_ohm
        return r_ohm + errors.of("drift", self.u["drift"]) * WATER_W_PER_MK * drifted_ohm

    def _log(self, channel, ohms, temperatures_k, first_visit=0):
        errors, converter, samples = self.errors, channel.converter(), []
        for visit, (r_ohm, t_k) in enumerate(zip(ohms, temperatures_k, strict=True), first_visit):
            ppm = errors.of("resistor", RESISTOR_PPM) + errors.of("its drift", self.u["resistor_drift"])
            ppm += errors.varying("its temperature", t_k, self.u["resistor_temperature"])
            ratio = r_ohm / (RESISTOR_OHM * (1 + 1e-6 * ppm))
            ratio += errors.varying(f"linearity with {channel.thermometer.serial}", t_k, RATIO)
            noise = errors.noise(NOISE_MK * WATER_W_PER_MK / reference_ratio(t_k), len(SECONDS))
            times, ratios = START + 600 * visit + SECONDS, ratio * (1 + np.asarray(noise))
            samples += [
                Sample(time, ratio=each, current_ma=1.0)
                for time, each in zip(times.tolist(), ratios.tolist(), strict=True)
            ]
        readings = [converter.reading(each, "lab", channel.name, n) for n, each in enumerate(samples, 1)]
        monitors = {key: getattr(channel.settings, key) for key in ("cell", "bath", "compare_to")}
        # The first reading brings the records of the set-up to the disk. The rest stay in memory, for speed.
        folder = write_channel(self.folder / "logs", channel.name, converter, readings[:1], **monitors)
        log, batch = channel_log(folder, layout.day_files(folder), Request()), ReadingBatch.of(readings)
        log.batches = lambda *_: iter([batch])
        return log


def _channel(thermometer, number):
    return {
        "instrument": "bridge",
        "input": 10 + number,
        "reference_input": 2,
        "resistor": "rs",
        "thermometer": f"{thermometer}.toml",
        "current_ma": 1,
    }
