import contextlib
import signal
import socket
import subprocess
import sys

import pytest

from rigs.needs import posix_only
from rigs.support import ROOT, T90, free_port
from tests.drivers.bench import channel, connected, settings_for

TRACE = ROOT / "tests/traces/simulated-release-34401a.trace"


@contextlib.contextmanager
def simulating(*arguments):
    command = [T90, "simulate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0


async def samples(count, model, address, given=None, **keys):
    async with connected(settings_for(model, address, **keys), {"a": given or channel()}) as bench:
        return [await bench.read() for _ in range(count)]


async def test_on_a_port():
    port = free_port()
    with simulating("34401A", "--port", port, "--ohms", 100.0123) as address:
        assert address == f"127.0.0.1:{port}"
        assert (await samples(1, "34401a", f"TCPIP::127.0.0.1::{port}::SOCKET"))[0].r_ohm == 100.0123


@posix_only("ptys")
async def test_behind_an_adapter_on_a_pty():
    with simulating("microk", "--pty", "--gpib-address", 7, "--reference-ohm", 100) as address:
        given = channel(reference_input=2, reference_ohm=100)
        assert (await samples(1, "microk", address, given, gpib_address=7))[0].ratio == 0.255


async def test_replay(tmp_path):
    (tmp_path / "log.csv").write_text("t;R (ohm)\n1;28,0003818\n2;28,0003818\n3;28,0003850\n")
    with simulating("1594a", "--file", tmp_path / "log.csv", "--column", 2) as address:
        read = await samples(4, "1594a", address, timeout_s=2)
    assert [sample.r_ohm for sample in read] == [28.0003818, 28.0003818, 28.000385, None]


async def test_a_trace_is_played():
    with simulating("34401a", "--play", TRACE, *["--pty"] * (sys.platform != "win32")) as address:
        assert (await samples(1, "34401a", address))[0].r_ohm == 28.512542


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["one > b'V'", "two > b'V'"], "--instrument: name one of those in t.csv: one, two"),
        (["""one # b'{"instrument": {"model": "2000"}, "channels": {}}'"""], "is a 2000, not a microk"),
        (["one # b'[]'"], "are damaged"),
    ],
)
def test_a_trace_that_cannot_be_played(t90, saved, lines, words):
    outcome = t90("simulate", "microk", "--play", saved("".join(f"12:00 {line}\n" for line in lines)))
    assert (outcome.status, words in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["34401"], "did you mean '34401a'"),
        (["microk", "--ohms", "nan"], "--ohms"),
        (["microk", "--pty", "--port", 1], "either --port or --pty"),
        (["microk", "--file", "absent.csv"], "absent.csv"),
        (["microk", "--column", 2], "--file: is missing"),
        (["microk", "--instrument", "bridge"], "give --play too"),
        (["34401a", "--play", TRACE, "--ohms", 25], "the replies come from the trace"),
    ],
)
def test_bad_input(t90, arguments, words):
    outcome = t90("simulate", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_busy_port(t90):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        outcome = t90("simulate", "microk", "--port", busy.getsockname()[1])
    assert outcome.status == 1
    assert "is in use" in outcome.err
