"""A rehearsal's channel: a virtual thermometer, converted and logged as the station's daemon would."""

from collections.abc import Callable
from pathlib import Path

from daq.log.plain_writer import PlainWriter
from daq.reading import Reading
from daq.station.setup import ChannelSetup, Station
from daq.virtual_lab.sensors import immersed, true_thermometer
from drivers.sample import Sample

_USUAL_MA, _USUAL_THERMISTOR_MA = 1.0, 0.01


class VirtualChannel:
    def __init__(self, setup: ChannelSetup, station: Station, t90_c: Callable[[float], float]) -> None:
        self.setup, self._station, simulation = setup, station.name, setup.settings.simulate
        self.true = true_thermometer(simulation, setup.thermometer, station.path.parent)
        self.t90_c = t90_c  # at a time of the rehearsal
        self.connected = True
        self._at_s = 0.0
        self.ohms = immersed(self.true, self.now_c, simulation, setup.name)
        self._calibration: str | None = None

    def now_c(self) -> float:
        """Return the true temperature at the instant that is being read."""
        return self.t90_c(self._at_s)

    def open(self, log: Path) -> PlainWriter:
        self._writer = PlainWriter(log, self.setup.name)
        self.set_up(self.setup, self._writer.last_time or 0.0)
        return self._writer

    def set_up(self, setup: ChannelSetup, time: float) -> None:
        """Take up new settings, as at a reload."""
        self.setup, self._converter, self._typical = setup, setup.converter(), setup.typical_sample()
        self._writer.set_up(
            setup.record(simulated=True, measured={"range_ohm": self._typical.range_ohm}), time
        )

    def measure(self, times_s: list[float], began: float) -> None:
        readings: list[Reading] = []
        for self._at_s in times_s:
            sample, seq = self.sample(began + self._at_s), self._writer.seq + len(readings) + 1
            reading = self._converter.reading(sample, self._station, self.setup.name, seq)
            if reading.calibration and reading.calibration != self._calibration:
                self._calibration = reading.calibration
                self._writer.store_calibration(
                    reading.calibration, self._converter.inputs(reading.calibration)
                )
            readings.append(reading._replace(simulated=1))
        self._writer.append(readings)

    def sample(self, time: float) -> Sample:
        if not self.connected:
            return Sample(time, "no_reply")
        usual_ma = _USUAL_MA if self.true.has_w else self.true.current_ma or _USUAL_THERMISTOR_MA
        current_ma = self._typical.current_ma or usual_ma
        r_ohm = self.ohms(current_ma)
        heating_ohm = r_ohm - self.ohms(0.0) if self.setup.settings.zero_power else None
        return self._typical._replace(time=time, r_ohm=r_ohm, self_heating=heating_ohm)
