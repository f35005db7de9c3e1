"""The station in a terminal: a live table, or plain lines where there is no terminal."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from daq.reading import Reading, duration_text
from daq.views.rounding import result_text, temperature_text, uncertainty_text

Overview = Sequence[tuple[str, Reading | None, Mapping[str, Any]]]  # channel, latest, monitor state

_GOOD_STATES = ("stable", "plateau", "steady")
_LINE_GAP_S = 0.75
_FROM_THE_LOG = {"state": "unknown", "summary": "read from the log", "alarms": []}


@contextlib.contextmanager
def live_table(overview: Callable[[], Overview]) -> Iterator[Callable[[], None]]:
    """Give the function that updates the table. A thread draws, so a paused terminal stalls no reading."""
    shown: list[Overview] = [()]

    def update() -> None:
        shown[0] = overview()

    # Messages go above the table, unless the user has sent them elsewhere.
    with Live(
        get_renderable=lambda: table(shown[0], time.time()),
        refresh_per_second=2,
        redirect_stderr=sys.stderr.isatty(),
    ):
        yield update


def plain_lines(overview: Callable[[], Overview]) -> Callable[[], None]:
    """Give a function that prints each channel's newest reading, about once a second."""
    printed: dict[str, float] = {}

    def update() -> None:
        for name, reading, state in overview():
            if reading and reading.time and abs(reading.time - printed.get(name, 0)) >= _LINE_GAP_S:
                printed[name] = reading.time
                clock = time.strftime("%H:%M:%S", time.localtime(reading.time))
                result = "" if reading.t90_c is None else result_text(reading.t90_c, reading.expanded_u_mk)
                print(f"{clock}  {name}  {result}  {reading.status}  {_summary(state)}", flush=True)

    return update


def print_status(status: Mapping[str, Any]) -> None:
    """Print what `t90 status` shows."""
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 200)
    verdict = "well" if status["ok"] else "UNWELL" if status["running"] else "NOT RUNNING"
    uptime = f", running for {duration_text(status['uptime_s'])}" if "uptime_s" in status else ""
    console.print(
        Text.assemble(f"{status['station']}: ", (verdict, "green" if status["ok"] else "red"), uptime)
    )
    if status.get("unclean"):
        last_row = f"; its last row is of {status['last_row'][:19]}Z" if status["last_row"] else ""
        console.print(Text(f"  The run before ended in a power cut, a kill or a watchdog restart{last_row}."))
    for problem in status["problems"] if status["running"] else ():
        lasted = "" if problem["lasted_s"] is None else f" (for {duration_text(problem['lasted_s'])})"
        console.print(
            Text(f"  ! {problem['message']}{lasted}".replace("\n", "\n    "), "red"), soft_wrap=True
        )
    overview = [
        (name, each["latest"] and Reading.from_record(each["latest"]), each["monitor"] or _FROM_THE_LOG)
        for name, each in status["channels"].items()
    ]
    console.print(table(overview, time.time()))
    if "disk" in status:
        console.print(Text("\n".join(_figures(status["disk"], status["backlog"], status["clock"]))))


def _figures(disk: Mapping[str, Any], backlog: Mapping[str, Any], clock: Mapping[str, Any]) -> Iterator[str]:
    free = "free space unknown" if disk["free_bytes"] is None else f"{disk['free_bytes'] / 1e9:.2f} GB free"
    days = "" if disk["days_left"] is None else f", enough for {disk['days_left']:.0f} days"
    yield f"Disk:    {free}{days}"
    waiting = f"{backlog['rows']} readings and events to send"
    yield (
        "Broker:  "
        + {None: "none", 0: f"not connected, {waiting}", 1: f"connected, {waiting}"}[backlog["connected"]]
    )
    kept = {None: "synchronisation unknown", 0: "not synchronised", 1: "synchronised"}[clock["synchronised"]]
    yield f"Clock:   {kept}" + (f", last stepped by {clock['last_step_s']:+.0f} s" if clock["steps"] else "")


def table(overview: Overview, now: float) -> Table:
    readings = [reading for _, reading, _ in overview if reading]
    notes = ["simulated readings"] * any(reading.simulated for reading in readings)
    notes += ["* the budget is incomplete; t90 check says why"] * any(
        r.valid and not r.u_complete for r in readings
    )
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False, caption="; ".join(notes), caption_justify="left")
    drawn.add_column("Channel", no_wrap=True)
    for heading in ("T90 / °C", "U / mK", "R / Ω", "Age / s"):
        drawn.add_column(heading, justify="right", no_wrap=True)
    drawn.add_column("State")
    for name, reading, state in overview:
        drawn.add_row(Text(name), *_measured(reading, now), _state(reading, state))
    return drawn


def _measured(reading: Reading | None, now: float) -> list[Text]:
    if reading is None:
        return [Text("")] * 4
    r_ohm = Text("" if reading.r_ohm is None else f"{reading.r_ohm:.9g}")
    age = Text(f"{max(now - (reading.time or now), 0):.0f}")
    if reading.t90_c is None or reading.expanded_u_mk is None:
        return [Text(reading.status, "bold red"), Text(""), r_ohm, age]
    uncertainty = f"± {uncertainty_text(reading.expanded_u_mk)}{'' if reading.u_complete else '*'}"
    return [
        Text(temperature_text(reading.t90_c, reading.expanded_u_mk), "bold"),
        Text(uncertainty),
        r_ohm,
        age,
    ]


def _state(reading: Reading | None, state: Mapping[str, Any]) -> Text:
    extrapolated = reading is not None and reading.status == "extrapolated"
    style = "red" if state["alarms"] else "green" if state["state"] in _GOOD_STATES else ""
    return Text("extrapolated; " * extrapolated + _summary(state), style)


def _summary(state: Mapping[str, Any]) -> str:
    return "".join(
        [f"{state['state']}: {state['summary']}", *(f"; ALARM {alarm}" for alarm in state["alarms"])]
    )
