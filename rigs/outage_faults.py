"""For `benchmarks.outages`: one station, and the faults that it is put through."""

import contextlib
import random
import re
import subprocess
import sys
import time
from collections import Counter, defaultdict

import psutil

from daq.log import layout
from daq.log.day_files import DayFiles
from daq.service.status import status_of
from rigs.faketime import FakeClock
from rigs.stations import channel, write_station
from rigs.support import ROOT

CHANNELS = ("bath", "cell", "room")
# Each fault, and what `t90 notify` must say of it.
FAULTS = {
    "daemon killed": "the station is offline",
    "broker killed": "no connection to the broker",
    "broker frozen": "no connection to the broker",
    "disk full": "LOG CANNOT BE WRITTEN.*File too large",
    "disk hung": "LOG CANNOT BE WRITTEN.*does not answer",
    "sync refused": "cannot be synced",
    "clock stepped": "the clock was stepped",
}
UNCLEAN_START = "started again after a power cut, a kill"  # it is over when it is told, so it never clears
CLOCK_ERRORS_S = (0, 20, -20, -600, 86_400, -2 * 86_400)

_TOLD_WITHIN_S = 60
_LOOK_S = 0.2
_LOG_FAILED = "LOG CANNOT BE WRITTEN|cannot be synced"  # all one condition
_STILL_BATH = (
    "bath = { window_s = 2, gap_s = 600 }\nsimulate = { start_offset_k = 0, cycle_mk = 0, noise_mk = 0.001 }"
)


def wait_for(condition):
    """Looks seldom and waits long, since several stations share the computer."""
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(_LOOK_S)
    return value


class Trial:
    def __init__(self, folder, broker, webhook, inbox, seed):
        self.folder, self.logs, self.random = folder, folder / "logs", random.Random(seed)
        self.broker, self.webhook, self.inbox = broker, webhook, inbox
        self.clock = FakeClock(folder)
        self.faults, self.steps_s, self.told_after_s, self.problems = Counter(), [], defaultdict(list), []
        tables = [channel("bath", _STILL_BATH, interval_s=0.2)]
        tables += [channel(name, interval_s=1) for name in CHANNELS[1:]]
        self.station = write_station(folder, *tables, port=broker.port, mqtt="keepalive_s = 2")
        self.start()

    def start(self):
        launcher = [sys.executable, "-m", "tests.service.faulty_disk", self.folder]
        with (self.folder / "journal").open("a") as journal:
            self.daemon = subprocess.Popen(
                [*launcher, "run", self.station, "--simulate"],
                env=self.clock.environment,
                cwd=ROOT,
                stderr=journal,
            )

    def kill(self):
        self.daemon.kill()
        self.daemon.wait()
        self.clock.clean_up_after(self.daemon.pid)

    def status_when(self, condition=lambda status: True):
        def met():
            assert self.daemon.poll() is None, "the daemon has ended by itself"
            status = status_of(self.station)
            reading = "uptime_s" in status and all(each["latest"] for each in status["channels"].values())
            return reading and condition(status) and status

        return wait_for(met)

    def measure(self, most):
        """Let a random number of readings pass."""
        goal = _seq(self.status_when()) + self.random.randint(1, most)
        return self.status_when(lambda status: _seq(status) >= goal)

    def standing(self):
        """The problems that `t90 notify` has told of, and not yet called cleared."""
        texts = set()
        for line in self.webhook.lines():
            kind, _, text = re.sub(r" \(again; .*", "", line).partition(" - ")
            (texts.add if kind == "Problem" else texts.discard)(text)
        return {text for text in texts if UNCLEAN_START not in text}

    def is_told(self, pattern):
        return any(re.search(pattern, text) for text in self.standing())

    def suffer(self, fault, lasts):
        """A fault that lasts goes on until `t90 notify` has told of it anew."""
        self.measure(4)
        if lasts:
            if fault == "clock stepped" and self.status_when()["clock"]["steps"]:
                self.restart()  # or the last step would stand for ten minutes
            self.status_when(lambda status: status["backlog"]["connected"])
            same = _LOG_FAILED if re.match("disk|sync", fault) else FAULTS[fault]
            wait_for(lambda: not self.is_told(same))
        self.faults[fault] += 1
        with getattr(self, fault.replace(" ", "_"))():
            if lasts:
                self.wait_to_be_told(fault)

    def wait_to_be_told(self, fault):
        begun = time.monotonic()
        while not self.is_told(FAULTS[fault]):
            if time.monotonic() - begun > _TOLD_WITHIN_S:
                self.problems.append(f"{fault}: not told within {_TOLD_WITHIN_S} s")
                return
            time.sleep(_LOOK_S)
        self.told_after_s[fault].append(time.monotonic() - begun)

    def restart(self):
        self.kill()
        self.start()
        self.measure(2)

    def maybe_restart(self):
        if self.random.random() < 0.2:
            self.restart()

    @contextlib.contextmanager
    def daemon_killed(self):
        self.kill()
        yield
        self.start()

    @contextlib.contextmanager
    def broker_killed(self):
        self.broker.kill()
        yield
        self.measure(6)
        self.maybe_restart()
        self.broker.start()

    @contextlib.contextmanager
    def broker_frozen(self):
        self.broker.freeze()
        yield
        self.measure(30)  # often past the keep-alive
        self.maybe_restart()
        self.broker.thaw()

    @contextlib.contextmanager
    def disk_full(self):
        """A limit on file size makes the kernel fail a write in mid-row, as a full disk does."""
        day = self.status_when()["channels"]["bath"]["latest"]["time"][:10]
        room = (self.logs / f"bath/{day}.csv").stat().st_size + self.random.randint(0, 500)
        psutil.Process(self.daemon.pid).rlimit(psutil.RLIMIT_FSIZE, (room, psutil.RLIM_INFINITY))
        yield
        self.measure(6)
        if self.random.random() < 0.25:
            self.bounce_broker()
        psutil.Process(self.daemon.pid).rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
        self.wait_until_written()

    @contextlib.contextmanager
    def disk_hung(self):
        """Half of them hang with a backlog. New readings must reach the subscriber all the same."""
        if with_backlog := self.random.random() < 0.5:
            self.broker.kill()
            self.measure(6)
        (self.folder / "hung").touch()
        if with_backlog:
            self.broker.start()
        yield
        for _ in range(self.random.choice([0] * 12 + [1, 1, 7])):
            self.bounce_broker()
        seq = _seq(self.measure(3))
        wait_for(lambda: self.inbox.highest_seq("bath") >= seq)
        (self.folder / "hung").unlink()
        self.wait_until_written()

    @contextlib.contextmanager
    def sync_refused(self):
        (self.folder / "unsynced").touch()
        yield
        self.measure(6)
        (self.folder / "unsynced").unlink()

    @contextlib.contextmanager
    def clock_stepped(self):
        steps, was_s = self.status_when()["clock"]["steps"], self.clock.ahead_s
        self.clock.set(self.random.choice([error_s for error_s in CLOCK_ERRORS_S if error_s != was_s]))
        self.steps_s.append(self.clock.ahead_s - was_s)
        yield
        self.status_when(lambda status: status["clock"]["steps"] > steps)
        self.wait_until_written()

    def bounce_broker(self):
        self.broker.kill()
        self.measure(2)
        self.broker.start()
        self.status_when(lambda status: status["backlog"]["connected"])

    def wait_until_written(self):
        """Rows that are only in memory cannot outlive the process, so no kill comes before this."""
        self.status_when(lambda status: all(each["key"] != "log_failed" for each in status["problems"]))
        status = self.measure(1)
        for name in CHANNELS:
            files = DayFiles(layout.channel_folder(self.logs, name))
            wait_for(lambda files=files, name=name: files.newest()["seq"] >= _seq(status, name))

    def finish(self):
        """Stop the daemon once the backlog is gone and every problem has been called cleared."""
        self.measure(3)
        self.status_when(lambda status: status["backlog"]["connected"] and status["backlog"]["rows"] < 10)
        wait_for(lambda: all(FAULTS["clock stepped"] in text for text in self.standing()))
        self.daemon.terminate()
        if self.daemon.wait():
            self.problems.append(f"the daemon's exit status is {self.daemon.returncode}")


def _seq(status, name="bath"):
    return status["channels"][name]["latest"]["seq"]
