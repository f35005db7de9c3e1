"""One channel in the running daemon: each sample becomes a reading in the log."""

import logging
import math
import time
from collections.abc import Mapping
from typing import Any

from daq.log import layout
from daq.log.setups import Setup
from daq.log.writer import Log
from daq.monitors import MonitorSettings
from daq.reading import Event, Reading, time_text
from daq.service.acquisition import Acquisition
from daq.service.live_monitor import LiveMonitor
from daq.station.setup import ChannelSetup, keys_of
from drivers.operation.instrument import InstrumentState
from drivers.sample import Sample

_RETELL_S = 600.0  # a status that comes and goes is told this often; every reading is in the log
_STEP_FIELDS = ("status", "ratio", "r_ohm", "current_ma")
_MEANINGS = {
    "extrapolated": "the temperature is beyond the calibrated range",
    "out_of_range": "the resistance is far outside the calibration",
}


class Channel:
    def __init__(self, setup: ChannelSetup, log: Log, simulated: bool, since: float) -> None:
        self.setup = setup
        self.recorded = Setup(log.streams[setup.name].seq + 1, since, setup.record(simulated, {}))
        self.monitor = LiveMonitor(setup, log, simulated)
        self.latest: Reading | None = None
        self._log = log
        self._stream = log.streams[setup.name]
        self._simulated = simulated
        self._converter = setup.converter()
        self._calibration: str | None = None
        self._status_told = "ok"
        self._told_at: dict[str, float] = {}
        self._warnings: list[str] = []
        self._stored_meta: dict[str, Any] = {}
        self._instrument_state: InstrumentState | None = None
        self.review()

    def note_instrument(self, acquisition: Acquisition) -> None:
        """Put on record how the instrument measures the next reading, and which one it says that it is."""
        if (state := acquisition.state) is self._instrument_state:
            return
        identity = {"identity": state.identity} if state.connected else {}
        before = self.recorded.section("instrument")
        instrument = before | identity | acquisition.instrument.describe(self.setup.name)
        if instrument != before:
            seq = self._stream.seq + 1
            since = self.recorded.time if seq == self.recorded.seq else time.time()
            self.recorded = Setup(seq, since, {**self.recorded.values, "instrument": instrument})
        self._instrument_state, self._stream.setup = state, self.recorded.line()

    def take(self, sample: Sample, instrument_connected: bool) -> Reading:
        reading = self._converter.reading(sample, self._log.station, self.setup.name, self._stream.seq + 1)
        if self._simulated:
            reading = reading._replace(simulated=1)
        if reading.calibration and reading.calibration != self._calibration:
            self._record_calibration(reading.calibration)
        self._log.append(self._stream, reading.record())
        self.latest = reading
        if sample.steps:
            self._keep_steps(sample.steps)
        # The instrument's own event has said why it gives no reply.
        if reading.status != self._status_told and instrument_connected:
            self._tell_status(reading.status, sample.detail)
        return reading

    def monitor_state(self, channels: Mapping[str, "Channel"]) -> dict[str, Any]:
        """Return the monitor's state, with this channel's part added to a comparison's uncertainty."""
        state = self.monitor.state()
        if not (comparison := state.get("comparison")):
            return state
        u_mk, complete = self._converter.measuring_mk()
        reference = channels[comparison["reference"]].latest if comparison["reference"] in channels else None
        whole = {
            "expanded_u_mk": round(math.hypot(comparison["expanded_u_mk"], 2 * u_mk), 5),
            "u_complete": int(complete and bool(reference and reference.u_complete)),
        }
        return state | {"comparison": comparison | whole}

    def review(self) -> None:
        """Look again at what depends on the date, and tell what is new."""
        warnings = self.setup.warnings(self._converter, self._simulated)
        for warning in warnings:
            if warning not in self._warnings:
                self._tell("warning", warning, logging.WARNING)
        self._warnings = warnings

    def meta(self, acquisition: Acquisition) -> dict[str, Any]:
        """Return the `meta` topic, and store it beside the log if more than the budget has changed."""
        settings, converter = self.setup.settings, self._converter
        budget_mk = converter.budget_mk()
        meta = {
            "station": self._log.station,
            "channel": self.setup.name,
            "interval_s": settings.interval_s,
            "simulated": int(self._simulated),
            "thermometer": self.setup.thermometer.serial,
            "calibration": self._calibration or converter.calibration(time.time()),
            "instrument": {
                "name": settings.instrument,
                "model": self.setup.instrument.model,
                "identity": acquisition.state.identity,
                **acquisition.instrument.describe(self.setup.name),
            },
            "unstated": converter.unstated(None if budget_mk else self.setup.typical_sample()),
            "warnings": self._warnings,
            "monitors": keys_of(MonitorSettings, settings).model_dump(mode="json"),
            "budget_mk": budget_mk,
        }
        if (lasting := meta | {"budget_mk": list(budget_mk)}) != self._stored_meta:
            self._stored_meta = lasting
            self._log.store_meta(self.setup.name, meta)
        return meta

    def _record_calibration(self, calibration: str) -> None:
        self._log.store_calibration(calibration, self._converter.inputs(calibration))
        message = f"converting with calibration {calibration} of {self.setup.thermometer.serial}"
        self._tell("calibration", message, calibration=calibration, thermometer=self.setup.thermometer.serial)
        self._calibration = calibration

    def _keep_steps(self, steps: tuple[Sample, ...]) -> None:
        stream = self._log.streams[layout.steps_stream(self.setup.name)]
        for step in steps:
            first = {
                "time": time_text(step.time or 0),
                "seq": stream.seq + 1,
                "reading_seq": self._stream.seq,
            }
            self._log.append(stream, first | {name: getattr(step, name) for name in _STEP_FIELDS})

    def _tell_status(self, status: str, detail: str) -> None:
        if status == "ok":
            self._tell("status", "readings are ok again", status=status)
        elif time.monotonic() - self._told_at.get(status, -math.inf) > _RETELL_S:
            self._told_at[status] = time.monotonic()
            self._tell(
                "status",
                f"{detail or _MEANINGS.get(status, 'no temperature')} ({status})",
                logging.WARNING,
                status=status,
            )
        else:
            return
        self._status_told = status

    def _tell(self, kind: str, message: str, level: int = logging.INFO, **data: str) -> None:
        self._log.event(Event(time.time(), kind, message, self.setup.name, data=data), level)
