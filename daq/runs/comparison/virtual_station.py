"""The plan's thermometers in a virtual bath, converted and logged as the station's daemon would."""

from pathlib import Path

from daq.runs.comparison.plan import Plan
from daq.runs.virtual_channel import VirtualChannel
from daq.virtual_lab.virtual_bath import VirtualBath

_READINGS = 30  # in a window, and in the time of measuring: more would only make the rehearsal slower
_PLACES = (1.0, -1.0, 0.5, -0.5)  # of the sensors in turn, with the reference in the middle


class VirtualStation:
    """A rehearsal's station. Its channels are read in turn, so no two readings are of the same instant."""

    def __init__(self, plan: Plan, tank: VirtualBath) -> None:
        limits, settings = plan.stability, plan.settings
        enough_s = min(limits.window_s, settings.measure_s) / _READINGS
        soon_s = min(plan.patience_s, limits.gap_s or plan.patience_s) / 12
        self.interval_s = max(min(enough_s, soon_s), plan.reference.settings.interval_s)
        places = [0.0, *(_PLACES[index % len(_PLACES)] for index in range(len(plan.sensors)))]
        self.channels = {
            setup.name: VirtualChannel(setup, plan.station, tank.at(place))
            for setup, place in zip(plan.channels, places, strict=True)
        }
        self._displays = {
            name: (display, tank.at(_PLACES[index % len(_PLACES)]))
            for index, (name, display) in enumerate(plan.read_displays.items(), len(plan.sensors))
        }
        self._scans = 0

    def shown_by(self, name: str, elapsed_s: float) -> str:
        display, t90_c = self._displays[name]
        steps = round((t90_c(elapsed_s) + display.simulate.error_k) / display.resolution_k)
        return f"{steps * display.resolution_k:.10g}"

    def open(self, log: Path) -> float:
        """Return a POSIX time that is later than all that an earlier rehearsal has logged there."""
        writers = [channel.open(log) for channel in self.channels.values()]
        return max(writer.last_time or 0.0 for writer in writers) + 60 * self.interval_s

    def measure_until(self, elapsed_s: float, began: float) -> None:
        scans = range(self._scans, max(int(elapsed_s / self.interval_s), self._scans))
        for index, channel in enumerate(self.channels.values()):
            turn = index / len(self.channels)
            channel.measure([(scan + turn) * self.interval_s for scan in scans], began)
        self._scans = scans.stop
