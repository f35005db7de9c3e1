"""An operator at a terminal, with a mock meter that shares nothing with our simulators, and a broker."""

import asyncio
import contextlib
import csv
import json
import os
import random
import re
import socketserver
import threading

import aiomqtt
import pytest

from rigs.cell_calibrations import Sprt
from rigs.oracle import KELVIN
from rigs.stations import started
from rigs.support import T90, until

TRUE = Sprt(25.52, -2e-4, 0)
STATION = """# This comment must survive.
station = "lab"
mqtt.port = {broker}
instruments.meter = {{ model = "34401a", address = "127.0.0.1:{port}", accuracy.reading_ppm = 2 }}
cells.W = {{ substance = "H2O", depth_m = 0, expanded_u_mk = 0.1, window_s = 0.5, gap_s = 5 }}
cells.G = {{ substance = "Ga", depth_m = 0, expanded_u_mk = 0.2, window_s = 0.5, gap_s = 5 }}

[channels.sprt]
instrument = "meter"
thermometer = "sprt.toml"
current_ma = 1
interval_s = 0.05
"""
PLAN = 'station = "station.toml"\nchannel = "sprt"\nthermometers = ["sprt.toml"]\ncells = ["W", "G", "W"]\n'


class Meter(socketserver.StreamRequestHandler):
    """A 34401A by its manual: it keeps what it is told, and reads a thermometer at `server.t_k`."""

    def handle(self):
        held = {
            "*IDN": "HEWLETT-PACKARD,34401A,0,11-5-2",
            "SYST:ERR": '+0,"No error"',
            "*OPC": "1",
            "*ESR": "0",
        }
        held |= {
            "ROUT:TERM": "FRON",
            "FUNC": '"FRES"',
            "FRES:RANG:AUTO": "0",
            "CALC:STAT": "0",
            "ZERO:AUTO": "1",
        }
        held |= {"FRES:NPLC": "10", "TRIG:SOUR": "IMM"}
        with contextlib.suppress(OSError):
            for line in self.rfile:
                parts = (part.strip("\x03 :\r\n").upper() for part in line.decode().split(";"))
                if replies := [reply for part in parts if (reply := self.answer(held, *part.split(" ", 1)))]:
                    self.wfile.write(f"{';'.join(replies)}\r\n".encode())

    def answer(self, held, header, value=None):
        name = header.removeprefix("SENS:").rstrip("?")
        if name == "READ":
            return f"{TRUE.r_ohm(self.server.t_k + random.gauss(0, 5e-5)):+.8E}"
        if name == "CONF":
            return f'"FRES {float(held["FRES:RANG"]):+.6E},+1.000000E-04"'
        if value:
            held["FRES:RANG" if name == "CONF:FRES" else name] = {"ON": "1", "OFF": "0"}.get(
                value, value.split(",")[0]
            )
        return held.get(name) if header.endswith("?") else None


@pytest.fixture
def meter():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Meter) as server:
        server.daemon_threads, server.t_k = True, 296.0
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


class Terminal:
    def __init__(self):
        self.ours, self.theirs = pytest.importorskip("pty").openpty()
        os.set_blocking(self.ours, False)
        self.unread = b""

    async def shows(self, pattern):
        def has_shown():
            with contextlib.suppress(BlockingIOError):
                self.unread += os.read(self.ours, 1 << 16)
            return re.search(pattern.encode(), self.unread)

        try:
            found = await until(has_shown)
        except (AssertionError, TimeoutError):
            pytest.fail(f"{pattern!r} is not in:\n{self.unread.decode()}")
        self.unread = self.unread[found.end() :]

    def type(self, line):
        os.write(self.ours, f"{line}\n".encode())

    def start(self, plan):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), self.theirs)
        return started(T90, "fixed-points", plan, "--output", plan.parent / "run", **streams)


async def test_an_operator_is_led_through_the_cells_with_a_slip_a_kill_and_a_resume(
    tmp_path, meter, mosquitto
):
    files = {
        "station.toml": STATION.format(broker=mosquitto.port, port=meter.server_address[1]),
        "sprt.toml": 'serial = "S-1"\nr_tpw_ohm = 25.5\ncurrent_ma = 1\nsubrange.8 = { a = 0, b = 0 }\n',
        "plan.toml": PLAN + "measure_s = 1\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    terminal, plan = Terminal(), tmp_path / "plan.toml"
    with terminal.start(plan):
        await terminal.shows("Please connect S-1 and put it in W, the water cell")
        async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client, asyncio.timeout(60):
            await client.subscribe("t90/lab/run/cells-sprt")
            while not (told := json.loads((await anext(client.messages)).payload))["attention"]:
                pass
        assert (told["step"], told["waiting_for"][:22]) == ("S-1 in W", "someone to connect S-1")
        meter.t_k = KELVIN["H2O"]
        await terminal.shows("Type freeze or melt")
        terminal.type("melt")
        await terminal.shows("put it in G")
        meter.t_k = KELVIN["In"]
        await terminal.shows("it reads as in a cell of In, not of Ga")
        meter.t_k = KELVIN["Ga"]
        await terminal.shows("Step 2 of 3, S-1 in G: waiting for the (thermometer|measuring)")
    with terminal.start(plan) as resumed:  # leaving the block has killed the first
        await terminal.shows("2 of 3 steps are to do")
        await terminal.shows("Type freeze or melt")
        terminal.type("melt")
        await terminal.shows("put it in W")
        meter.t_k = KELVIN["H2O"]
        await terminal.shows(r"W\(Ga\) = 1.1181\d+; purity criterion 8a, .* is met")
        await terminal.shows("3 of 3 steps were measured")
        assert await asyncio.to_thread(resumed.wait, 60) == 0
    rows = list(csv.DictReader((tmp_path / "run/points.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["point"] for row in rows] == ["H2O", "Ga", "H2O"]
    for row in rows:  # within 0.1 mK
        assert float(row["r_ohm"]) == pytest.approx(TRUE.r_ohm(KELVIN[row["point"]]), abs=1e-5)
    assert (tmp_path / "station.toml").read_text(encoding="utf-8").startswith("# This comment must survive.")
