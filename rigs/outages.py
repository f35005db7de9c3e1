"""Put stations through faults of daemon, broker, disk and clock; then compare subscribers with the log."""

import contextlib
import json
import random
import re
import shutil
import subprocess
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from daq.log import layout
from daq.views.dashboard.history_file import HistoryFile
from daq.views.dashboard.records import Series
from rigs.logs import logged
from rigs.outage_faults import CHANNELS, FAULTS, UNCLEAN_START, Trial, wait_for
from rigs.receivers import Webhook
from rigs.stations import started
from rigs.support import T90, Mosquitto

LASTING = 5  # one fault in this many of each kind lasts until it is told

_ALSO_TRUE = (
    UNCLEAN_START,
    "not publishing to (?!.*(same name|let this user))",
    "waits for its backlog",
    "was stopped",
    "no station is heard",
)
_TRUE_NEWS = "|".join([*FAULTS.values(), *_ALSO_TRUE])
_PLOT_S = 240  # short enough for the dashboard to give its finest detail


class Outcome(NamedTuple):
    faults: Counter
    told_after_s: dict
    counts: Counter
    problems: list


class Inbox:
    """What `mosquitto_sub` has written so far."""

    def __init__(self, path):
        self._path, self._read = path, 0
        self._streams = defaultdict(list)

    def of(self, name):
        with self._path.open("rb") as file:
            file.seek(self._read)
            whole = file.read().rpartition(b"\n")
        self._read += len(whole[0] + whole[1])
        for entry in map(json.loads, whole[0].splitlines()):
            if "kind" in entry:
                self._streams["events"].append(entry)
            else:
                self._streams[entry["channel"]].append(
                    {k: "" if v is None else str(v) for k, v in entry.items()}
                )
        return self._streams[name]

    def highest_seq(self, name):
        return max((int(entry["seq"]) for entry in self.of(name)[-500:]), default=0)


def plan_of(faults, seed):
    """Each fault, and whether it lasts."""
    kinds = list(FAULTS)
    plan = [(kinds[n % len(kinds)], n // len(kinds) % LASTING == 0) for n in range(faults)]
    return random.Random(seed).sample(plan, faults)


def endure(folder, mosquitto, mosquitto_sub, plan, seed):
    # A broker that is killed keeps only what it has saved.
    keeping = (
        f"persistence true\npersistence_location {folder}/\nautosave_interval 1\nautosave_on_changes true"
    )
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        broker, webhook = (
            enter(Mosquitto(mosquitto, folder, f"allow_anonymous true\n{keeping}")),
            enter(Webhook()),
        )
        subscribe = [mosquitto_sub, "-h", "127.0.0.1", "-p", broker.port, "-q", 1, "-c", "-i", "reader"]
        subscribe += ["-t", "t90/lab/channel/+/reading", "-t", "t90/lab/event"]
        enter(started(*subscribe, "-E")).wait()
        enter(started(*subscribe, stdout=enter((folder / "inbox").open("w")), stderr=subprocess.DEVNULL))

        def t90(command, *options):
            journal = enter((folder / command).open("w"))
            address = f"127.0.0.1:{broker.port}"
            return enter(started(T90, command, "--broker", address, *options, stdout=journal, stderr=journal))

        def connections(command):
            return (folder / command).read_text().count("listening to the broker")

        (folder / "urls").write_text(webhook.url)
        t90("notify", "--url-file", folder / "urls", "--delay", "0.1s")
        dashboard = t90("dashboard", "--port", 0, "--history", folder / "history")
        wait_for(lambda: connections("notify") and connections("dashboard"))
        trial = Trial(folder, broker, webhook, inbox := Inbox(folder / "inbox"), seed)
        stack.callback(trial.kill)
        for fault, lasts in plan:
            trial.suffer(fault, lasts)
        trial.finish()
        log = {name: logged(trial.logs, name) for name in CHANNELS} | {"events": layout.events(trial.logs)}
        log = {name: sorted(entries, key=lambda entry: int(entry["seq"])) for name, entries in log.items()}
        wait_for(lambda: all(entries[-1] in inbox.of(name)[-200:] for name, entries in log.items()))
        wait_for(lambda: trial.is_told("the station was stopped"))  # which gives the dashboard time too
        dashboard.terminate()
        dashboard.wait()
        counts = Counter()
        problems = [
            *trial.problems,
            *_check_subscriber(inbox, log, counts),
            *_check_dashboard(folder / "history", log, counts),
            *_check_news(trial, log["events"], counts),
        ]
    return Outcome(trial.faults, dict(trial.told_after_s), counts, problems)


def _check_subscriber(inbox, log, counts):
    for name, entries in log.items():
        received = inbox.of(name)
        counts.update({"readings and events logged": len(entries), "repeats": len(received) - len(entries)})
        if [int(entry["seq"]) for entry in entries] != list(range(1, len(entries) + 1)):
            yield f"{name}: the log's seq has a gap or a repeat"
        if odd := set(map(json.dumps, entries)) ^ set(map(json.dumps, received)):
            yield f"{name}: {len(odd)} entries differ between log and subscriber, such as {min(odd)}"
        rest = iter(received)
        if not all(entry in rest for entry in entries):
            yield f"{name}: the entries never arrived in the log's order"


def _check_dashboard(path, log, counts):
    """It keeps the extremes of each second for an hour, and then of each minute. It skips the future."""
    now = time.time()
    with contextlib.closing(HistoryFile(path, 10**10)) as history:
        for name in CHANNELS:
            slots = defaultdict(list)
            for row in log[name]:
                made = datetime.fromisoformat(row["time"]).timestamp()
                if row["valid"] == "1" and made < now + 60:
                    length_s = 1 if now - made < 3000 else 60
                    slots[int(made // 60), length_s, int(made // length_s)].append(float(row["t90_c"]))
            shown = defaultdict(set)
            for start in {minute * 60 // _PLOT_S * _PLOT_S for minute, _, _ in slots}:
                for point in history.points(Series("lab", name, True), start, start + _PLOT_S - 1e-6):
                    for length_s in (1, 60):
                        shown[length_s, int(point.time // length_s)].add(point.t90_c)
            missing = [
                slot
                for slot, values in slots.items()
                if not {min(values), max(values)} <= shown[slot[1:]] and not _is_cut(slot, now)
            ]
            counts["extremes in the dashboard"] += 2 * len(slots)
            if missing:
                yield f"{name}: the dashboard lacks {len(missing)} extremes, such as {missing[:5]}"
        kept = {event.seq for event in history.events(0, 2 * now, 10**6)}
    if missing := [event["seq"] for event in log["events"] if event["seq"] not in kept]:
        yield f"the dashboard lacks {len(missing)} events, such as {missing[:5]}"


def _is_cut(slot, now):
    """The minute in which we change from minutes to seconds is only partly in `slot`."""
    minute, length_s, _ = slot
    return length_s == 60 and minute == (now - 3000) // 60


def _check_news(trial, events, counts):
    steps_s = [round(event["data"]["step_s"]) for event in events if event["kind"] == "clock_stepped"]
    if steps_s != trial.steps_s:
        yield f"the clock was stepped by {trial.steps_s}, but the events say {steps_s}"
    counts["messages from t90 notify"] += len(trial.webhook.taken)
    told = {line for line in trial.webhook.lines() if not re.search(_TRUE_NEWS, line)}
    if trial.faults["daemon killed"] and not any(UNCLEAN_START in line for line in trial.webhook.lines()):
        yield "nobody was told that the daemon had started again after a kill"
    if "Traceback" in (trial.folder / "journal").read_text():
        yield "the daemon's messages hold a traceback"
    for text in sorted(told | {event["message"] for event in events if event["kind"] == "alarm"})[:5]:
        yield f"a false alarm: {text}"


def endure_apart(plan, seed):
    """A trial that goes wrong leaves its folder behind."""
    folder = Path(tempfile.mkdtemp(prefix="t90-outages-"))
    try:
        outcome = endure(
            folder, shutil.which("mosquitto") or "/usr/sbin/mosquitto", "mosquitto_sub", plan, seed
        )
    except AssertionError as error:
        traceback.print_exc()
        outcome = Outcome(Counter(), {}, Counter(), [f"the trial broke off: {error}"])
    for problem in outcome.problems:
        print(f"{folder}: {problem}", flush=True)
    if not outcome.problems:
        print(f"station {seed} has come through {len(plan)} faults", flush=True)
        shutil.rmtree(folder)
    return outcome
