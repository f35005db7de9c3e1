"""What joins a night to the product: its files, the bath's cable, the station's log and the broker."""

import asyncio
import contextlib
import time
from types import SimpleNamespace

import aiomqtt

from daq.log.plain_writer import PlainWriter
from daq.views.notify.lookout import Lookout, Memory
from daq.views.subscriber.board import Board
from drivers.links.link import ByteStream
from rigs.nights import faults
from rigs.nights.faults import REFERENCE, SENSORS
from rigs.nights.probes import A, B

DUSK = 1_780_000_000.0  # the POSIX time at which each night begins
READING_S, LOOK_S, NOTIFY_DELAY_S = 20, 12, 60

STATION = """
station = "lab"
mqtt.host = "127.0.0.1"
log.directory = "log"
instruments.bridge = { model = "microk", address = "/dev/no-such-bridge", accuracy.linearity_ratio = 4e-7 }
resistors.standard = { r_ohm = 100, expanded_u_ppm = 1 }
"""
CHANNEL = """
[channels.{name}]
instrument = "bridge"
input = {input}
reference_input = 2
resistor = "standard"
thermometer = "{name}.toml"
current_ma = 1
interval_s = {interval_s}
"""


def write_plan(night, folder):
    station = STATION
    for number, name in enumerate(night.probes, 10):
        station += CHANNEL.format(name=name, input=number, interval_s=READING_S)
        if name == REFERENCE:
            station += f"bath.window_s = {faults.WINDOW_S}\n"
            curve = f"cvd.a = {A}\ncvd.b = {B}\nuncertainty.expanded_u_mk = 3"
        else:
            station += "terms.uniformity = { half_width_mk = 2 }\n"
            curve = 'cvd.tolerance_class = "A"'
        (folder / f"{name}.toml").write_text(f'serial = "{name}"\ncvd.r0_ohm = 100\n{curve}\n', "utf-8")
    (folder / "station.toml").write_text(station, "utf-8")
    keys = {
        "station": "station.toml",
        "reference": REFERENCE,
        "sensors": list(SENSORS),
        "setpoints_c": night.setpoints_c,
        "soak_s": faults.SOAK_S,
        "measure_s": faults.MEASURE_S,
        "timeout_s": faults.TIMEOUT_S,
        "patience_s": faults.PATIENCE_S,
        "bath.model": night.model,
        "bath.address": "/dev/no-such-bath",
        "bath.min_c": faults.MIN_C,
        "bath.max_c": faults.MAX_C,
        "bath.park_c": night.park_c,
    }
    (folder / "plan.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in keys.items()), "utf-8")
    return folder / "plan.toml"


class Cable(ByteStream):
    """A serial line to the night's bath."""

    def __init__(self, panel, is_dead):
        super().__init__()
        self._panel, self._is_dead = panel, is_dead

    async def open(self):
        self._begin()

    async def _send(self, data):
        if not self._is_dead() and (reply := self._panel.hear(data, time.monotonic())):
            self._feed(reply)

    async def close(self):
        self._break("the link is closed")


class Station:
    """The daemon's stand-in. It converts and logs the thermometers, and holds rows on a full disk."""

    def __init__(self, night, plan):
        self._night, self._name, self._scans = night, plan.station.name, -1  # it began before dusk
        self._channels, self._calibrations = [], set()
        for setup in plan.channels:
            writer, like = PlainWriter(plan.station.log.directory, setup.name), setup.typical_sample()
            writer.set_up(
                setup.record(simulated=False, measured={"range_ohm": like.range_ohm}), DUSK - READING_S
            )
            self._channels.append((setup.name, setup.converter(), like, writer))

    def catch_up(self, now):
        scans = range(self._scans, int(now / READING_S))
        if not scans or self._night.disk_full.holds(now):
            return
        self._scans = scans.stop
        for index, (name, converter, like, writer) in enumerate(self._channels):
            readings = []
            for scan in scans:
                when = (scan + index / len(self._channels)) * READING_S
                sample = like._replace(time=DUSK + when, r_ohm=self._night.probes[name].read(when))
                readings.append(reading := converter.reading(sample, self._name, name, scan + 2))
                if reading.calibration and reading.calibration not in self._calibrations:
                    self._calibrations.add(reading.calibration)
                    writer.store_calibration(reading.calibration, converter.inputs(reading.calibration))
            writer.append(readings)


class Broker:
    """A broker that comes back from its outage with nothing retained, and what `t90 notify` makes of it."""

    def __init__(self, away, is_dead):
        self._away, self._is_dead = away, is_dead
        self._board = Board("127.0.0.1:1883", clock=time.monotonic)
        self._lookout = Lookout(self._board, NOTIFY_DELAY_S, (), Memory())
        self._retained = {}
        self.told_at = []

    async def notify(self):
        board = self._board
        while True:
            if self._away.holds(now := time.monotonic()):
                board.disconnected("the connection was lost")
                self._retained.clear()
            elif board.broker_problem:
                board.connected()
                for topic, payload in self._retained.items():
                    board.take(topic, payload, time.time(), retained=True)
            for notice in self._lookout.look():
                if notice.kind == "problem" and notice.key[1].startswith(("run/", "silent/")):
                    self.told_at.append(now)
            await asyncio.sleep(LOOK_S)

    @contextlib.asynccontextmanager
    async def connect(self, settings, take):
        topics = set()

        def check():
            if self._away.holds(time.monotonic()) or self._is_dead():
                raise aiomqtt.MqttError("the broker is away")

        def hand_over(topic):
            if topic in topics and topic in self._retained:
                take(SimpleNamespace(topic=SimpleNamespace(value=topic), payload=self._retained[topic]))

        async def subscribe(topic):
            topics.add(topic)
            hand_over(topic)

        async def publish(topic, payload, qos, retain):
            check()
            self._retained[topic] = payload.encode()
            if not self._board.broker_problem:
                self._board.take(topic, payload.encode(), time.time())
            hand_over(topic)

        check()
        yield SimpleNamespace(subscribe=subscribe, publish=publish)
