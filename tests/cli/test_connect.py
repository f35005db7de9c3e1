"""`t90 check --connect` on benches that do not answer. The far ends are written here, not simulators."""

import contextlib
import os
import select
import socket
import socketserver
import subprocess
import threading

import pytest

from drivers.address import parse_address
from drivers.links.serial import SerialLink
from drivers.operation.diagnosis import likely_cause, other_framings
from drivers.system import port_users
from rigs.needs import posix_only
from rigs.stations import channel, simulator, started, write_station
from tests.drivers.bench import settings_for

IDENTITY = b"HEWLETT-PACKARD,34401A,0,11-5-2\r\n"


@pytest.fixture
def connect(t90, tmp_path, monkeypatch):
    monkeypatch.setattr("drivers.operation.diagnosis._ANSWER_S", 0.3)

    def run(model, address, *keys):
        table = channel(
            "bath", model=model, address=address, instrument="\n".join(["timeout_s = 0.3", *keys])
        )
        return t90("check", write_station(tmp_path, table), "--connect")

    return run


@contextlib.contextmanager
def on_tcp(greeting, answer):
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                self.wfile.write(greeting)
                for line in self.rfile:
                    self.wfile.write(answer(line.strip()))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield "{}:{}".format(*server.server_address)
        finally:
            server.shutdown()


@contextlib.contextmanager
def on_pty(understands):
    """A 34401A that gives its identity if it `understands` the line. Yields the port and all it heard."""
    termios, tty = (pytest.importorskip(name, reason="Windows has no ptys") for name in ("termios", "tty"))
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    heard, ended = [], threading.Event()

    def listen():
        while not ended.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                heard.extend(commands := os.read(ours, 1024).split())
                if b"*IDN?" in commands and understands(termios.tcgetattr(theirs)):
                    os.write(ours, IDENTITY)

    thread = threading.Thread(target=listen)
    thread.start()
    try:
        yield os.ttyname(theirs), heard
    finally:
        ended.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def test_a_telnet_port(connect):
    greeting = b"\xff\xfb\x01\xff\xfb\x03Welcome to the 34461A Digital Multimeter\r\n34461A> "
    with on_tcp(greeting, lambda line: line + b"\r\n34461A> ") as address:
        outcome = connect("34461a", address)
    assert outcome.status == 1
    assert "is a Telnet port" in outcome.err
    assert "use port 5025" in outcome.err


def test_a_telnet_port_that_lets_the_identity_through(connect):
    def answer(line):
        return (b"Keysight Technologies,34461A,MY1,A.03\r\n" if line == b"*IDN?" else b"") + b"SCPI> "

    with on_tcp(b"", lambda line: b"\r\n" + answer(line)) as address:
        outcome = connect("34461a", address)
    assert outcome.status == 1
    assert "is a Telnet port" in outcome.err


def test_a_verbose_adapter(connect):
    def answer(line):  # as the AR488's firmware: it echoes, answers and prompts
        version = b"AR488 GPIB controller, ver. 0.51.18, 26/02/2023\r\n" * (line == b"++ver")
        return line + b"\r\n" + version + b"> "

    with on_tcp(b"", answer) as address:
        outcome = connect("34401a", address, "gpib_address = 22")
    assert outcome.status == 1
    assert "likely cause: the GPIB adapter is in verbose mode" in outcome.err


def with_parity(text, odd):
    return bytes(byte | 128 * ((byte.bit_count() + odd) % 2) for byte in text)


@pytest.mark.parametrize(
    ("address", "heard", "words"),
    [
        (
            "/dev/ttyUSB0",
            with_parity(IDENTITY, odd=0),
            "7 data bits with even parity; set that in the station",
        ),
        (
            "127.0.0.1:4001",
            with_parity(IDENTITY, odd=1),
            "7 data bits with odd parity; set that on the serial",
        ),
        ("127.0.0.1:80", b"HTTP/1.1 400 Bad Request\r\n", "port 80 speaks HTTP"),
        ("127.0.0.1:22", b"SSH-2.0-dropbear\r\n", "port 22 speaks SSH"),
        ("127.0.0.1:1234", b"", "add gpib_address"),
    ],
)
def test_what_the_bytes_give_away(address, heard, words):
    assert words in likely_cause(settings_for("34401a", address), heard)


@pytest.mark.parametrize("heard", [b"", IDENTITY, b"\x80\xf8\x00\xfe\x78\x86", b'-113,"Undefined header"\n'])
@pytest.mark.parametrize("address", ["/dev/ttyUSB0", "127.0.0.1:5025"])
def test_no_cause_is_made_up(address, heard):
    assert likely_cause(settings_for("34401a", address), heard) is None


def test_the_program_that_has_a_serial_port_is_named(connect, tmp_path):
    with on_pty(lambda line: False) as (port, _), os.fdopen(os.open(port, os.O_RDONLY | os.O_NOCTTY)) as held:
        (tmp_path / "by-id").symlink_to(port)
        with started("sleep", 60, stdin=held) as other:
            outcome = connect("34401a", tmp_path / "by-id")
    assert outcome.status == 1
    assert f"is in use by sleep (process {other.pid})" in outcome.err
    assert "Trying" not in outcome.out


@posix_only("/proc")
def test_the_program_that_has_a_connection_is_named():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = parse_address("{}:{}".format(*server.getsockname()))
        assert port_users(address) == []
        with socket.create_connection(server.getsockname()) as held:
            with started("sleep", 60, stdin=held, stdout=subprocess.DEVNULL) as other:
                assert port_users(address) == [f"sleep (process {other.pid})"]


@posix_only("ptys")
def test_a_simulator_is_no_user_of_its_own_pty():
    with simulator("34401a", "--pty") as port:
        assert port_users(parse_address(port)) == []


def test_another_baud_rate_is_found_and_nothing_is_set(connect):
    termios = pytest.importorskip("termios", reason="Windows has no ptys")
    with on_pty(lambda line: line[4] == termios.B9600) as (port, heard):
        outcome = connect("34401a", port, "baud = 4800")
    assert outcome.status == 1
    assert "At 9600 baud 8N2 it answers HEWLETT-PACKARD,34401A" in outcome.err
    assert "so put this in [instruments.for-bath]:\n    baud = 9600\n" in outcome.err
    assert set(heard) <= {b"*IDN?", b"SYST:REM", b"SYST:LOC"}


def test_a_34401a_at_7e2_is_found(connect, monkeypatch):
    """A pty has no parity, so the far end looks at what the port was asked for."""
    asked, make = [], SerialLink.__init__
    monkeypatch.setattr(SerialLink, "__init__", lambda *given: asked.append(given[2]) or make(*given))
    with on_pty(lambda line: str(asked[-1]) == "9600 baud 7E2") as (port, _):
        outcome = connect("34401a", port)
    assert '    baud = 9600\n    data_bits = 7\n    parity = "even"\n' in outcome.err


def test_a_line_that_is_silent_at_every_framing(connect, monkeypatch):
    monkeypatch.setattr("drivers.operation.diagnosis._ANSWER_S", 0.01)
    monkeypatch.setattr("drivers.operation.diagnosis._ANSWER_BITS", 0)
    with on_pty(lambda line: False) as (port, _):
        outcome = connect("1502a", port)
    assert "Trying 4 other serial settings" in outcome.out
    assert "the cable or the panel, as no setting from 1200 to 9600 baud" in outcome.err


def test_the_wrong_model_is_no_matter_of_framing(connect):
    with on_pty(lambda line: True) as (port, _):
        outcome = connect("2000", port)
    assert "wrong model" in outcome.err
    assert "Trying" not in outcome.out


@pytest.mark.parametrize(
    "settings",
    [
        settings_for("34401a", "127.0.0.1:5025"),
        settings_for("34401a", "/dev/ttyUSB0", gpib_address=22),
        settings_for("f700", "/dev/ttyUSB0", baud=9600),
    ],
)
def test_other_framings_are_tried_only_on_a_serial_instrument_with_an_identity(settings):
    assert other_framings(settings) == []
