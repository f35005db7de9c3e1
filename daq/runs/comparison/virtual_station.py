"""The plan's thermometers in a virtual bath, converted and logged as the station's daemon would."""

from collections.abc import Callable
from pathlib import Path

from daq.log.plain_writer import PlainWriter
from daq.reading import Reading
from daq.runs.comparison.plan import Plan
from daq.station.setup import ChannelSetup
from daq.virtual_lab.sensors import immersed, true_thermometer
from daq.virtual_lab.virtual_bath import VirtualBath
from drivers.sample import Sample

_READINGS = 30  # in a window, and in the time of measuring: more would only make the rehearsal slower
_USUAL_MA = 1.0
_PLACES = (1.0, -1.0, 0.5, -0.5)  # of the sensors in turn, with the reference in the middle


class VirtualChannel:
    def __init__(self, setup: ChannelSetup, plan: Plan, t90_c: Callable[[float], float]) -> None:
        self.setup, self._station = setup, plan.station.name
        simulation, self._converter = setup.settings.simulate, setup.converter()
        self.true = true_thermometer(simulation, setup.thermometer, plan.station.path.parent)
        self.t90_c = t90_c  # at a time of the rehearsal
        self.connected = True
        self._at_s = 0.0
        self.ohms = immersed(self.true, lambda: self.t90_c(self._at_s), simulation, setup.name)
        self._like = setup.typical_sample()
        self._calibration: str | None = None

    def open(self, log: Path) -> PlainWriter:
        self._writer = PlainWriter(log, self.setup.name)
        record = self.setup.record(simulated=True, measured={"range_ohm": self._like.range_ohm})
        self._writer.set_up(record, self._writer.last_time or 0.0)
        return self._writer

    def measure(self, times_s: list[float], began: float) -> None:
        readings: list[Reading] = []
        for self._at_s in times_s:
            sample, seq = self._sample(began + self._at_s), self._writer.seq + len(readings) + 1
            reading = self._converter.reading(sample, self._station, self.setup.name, seq)
            if reading.calibration and reading.calibration != self._calibration:
                self._calibration = reading.calibration
                self._writer.store_calibration(
                    reading.calibration, self._converter.inputs(reading.calibration)
                )
            readings.append(reading._replace(simulated=1))
        self._writer.append(readings)

    def _sample(self, time: float) -> Sample:
        if not self.connected:
            return Sample(time, "no_reply")
        current_ma = self._like.current_ma or _USUAL_MA
        r_ohm = self.ohms(current_ma)
        heating_ohm = r_ohm - self.ohms(0.0) if self.setup.settings.zero_power else None
        return self._like._replace(time=time, r_ohm=r_ohm, self_heating=heating_ohm)


class VirtualStation:
    """Its channels are read in turn, so that no two readings are of the same instant."""

    def __init__(self, plan: Plan, tank: VirtualBath) -> None:
        limits, settings = plan.stability, plan.settings
        enough_s = min(limits.window_s, settings.measure_s) / _READINGS
        soon_s = min(plan.patience_s, limits.gap_s or plan.patience_s) / 12
        self.interval_s = max(min(enough_s, soon_s), plan.reference.settings.interval_s)
        places = [0.0, *(_PLACES[index % len(_PLACES)] for index in range(len(plan.sensors)))]
        self.channels = {
            setup.name: VirtualChannel(setup, plan, tank.at(place))
            for setup, place in zip(plan.channels, places, strict=True)
        }
        self._scans = 0

    def open(self, log: Path) -> float:
        """Returns a POSIX time that is later than all that an earlier rehearsal has logged there."""
        writers = [channel.open(log) for channel in self.channels.values()]
        return max(writer.last_time or 0.0 for writer in writers) + 60 * self.interval_s

    def measure_until(self, elapsed_s: float, began: float) -> None:
        scans = range(self._scans, max(int(elapsed_s / self.interval_s), self._scans))
        for index, channel in enumerate(self.channels.values()):
            turn = index / len(self.channels)
            channel.measure([(scan + turn) * self.interval_s for scan in scans], began)
        self._scans = scans.stop
