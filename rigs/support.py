"""What many tests need: waiting on a condition, the command, and a real broker."""

import asyncio
import signal
import socket
import subprocess
import sysconfig
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
T90 = str(Path(sysconfig.get_path("scripts"), "t90"))
PASSWORD = "correct horse ä"  # of every user of the `secure_broker` fixture


def wait_for(condition, timeout_s=60):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


async def until(condition, timeout_s=60):
    """`wait_for` inside an event loop."""
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):
            await asyncio.sleep(0.005)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    """Debian's broker on a free loopback port."""

    def __init__(self, program, directory, settings="allow_anonymous true"):
        self.program = program
        self.port = free_port()
        self.config = Path(directory) / f"mosquitto-{self.port}.conf"
        # Started by root, it would otherwise become a user who cannot read the test's files.
        self.config.write_text(
            f"user root\nlistener {self.port} 127.0.0.1\nset_tcp_nodelay true\n"
            f"max_queued_messages 0\n{settings}\n"
        )
        self.process = None

    def start(self):
        self.process = subprocess.Popen([self.program, "-c", self.config], stderr=subprocess.DEVNULL)
        wait_for(lambda: listening(self.port))
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
