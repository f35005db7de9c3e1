"""Asking a daemon on this computer how it is, and having it reload, without a broker.

Asking needs neither numpy nor pydantic, so what does is imported where it is used.
"""

import contextlib
import json
import logging
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from daq.errors import BadInput
from daq.log import layout
from daq.log.access import require_readable
from daq.reading import Reading
from daq.system import line, signals
from daq.system.console import ADMINISTRATOR
from daq.system.locks import is_locked

logger = logging.getLogger("t90")

Status = dict[str, Any]  # as `t90 status --json` prints it

_RELOAD_S = 60.0


@contextlib.asynccontextmanager
async def answering(station_file: Path, status: Callable[[], Status]) -> AsyncIterator[None]:
    from daq.log.rows import to_json

    async with contextlib.AsyncExitStack() as stack:
        try:
            await stack.enter_async_context(line.answering(station_file, lambda: to_json(status()).encode()))
        except OSError as error:
            logger.warning("t90 status and t90 reload cannot reach this daemon (%s)", error)
        yield


def _ask(station_file: Path) -> tuple[Status, int] | None:
    """Return the daemon's answer, and its process id."""
    answer = line.ask(station_file)
    try:
        return (json.loads(answer.content), answer.pid) if answer else None
    except ValueError:  # it ended as it answered
        return None


def is_running(station_file: Path, log: Path) -> bool:
    """Tell whether a daemon answers for this station file, or at least holds its log."""
    try:
        return bool(_ask(station_file)) or is_locked(log)
    except PermissionError:  # one of ours would have answered
        return False


def status_of(station_file: Path) -> Status:
    """Ask the daemon for its status or, where none answers, read what its log says."""
    if answer := _ask(station_file):
        return answer[0]
    from daq.station.loader import load_station

    station = load_station(station_file)
    directory = station.log.directory
    require_readable(directory)
    if running := is_locked(directory):
        key = "no_answer"
        message = (
            f"a daemon holds {directory} but does not answer: it hangs, or runs from another station file"
        )
    else:
        key, message = "stopped", "the daemon is not running"
    problem = {"key": key, "kind": key, "channel": None, "instrument": None, "message": message}
    return {
        "station": station.name,
        "running": int(running),
        "ok": 0,
        "problems": [problem | {"since": None, "lasted_s": None}],
        "channels": {
            name: {"latest": _last_logged(directory, name), "monitor": None} for name in station.channels
        },
    }


def _last_logged(directory: Path, channel: str) -> dict[str, Any] | None:
    from daq.log.day_files import DayFiles

    entry = DayFiles(layout.channel_folder(directory, channel)).newest()
    try:
        return entry and Reading.from_record(entry).record()
    except ValueError:  # a damaged time
        return None


def reload(station_file: Path) -> None:
    """Have the daemon read its files again. Raises BadInput where it refuses them."""
    if not (first := _ask(station_file)):
        raise OSError(f"{station_file}: no daemon that was started from this file answers")
    if first[1] <= 0:  # and 0 would signal our own process group
        raise OSError(f"{station_file}: the daemon runs in another container; reload it from there")
    try:
        signals.ask_to_reload(first[1])
    except PermissionError:
        raise OSError(
            f"{station_file}: the daemon is another user's; reload it as that user or as {ADMINISTRATOR}"
        ) from None
    deadline = time.monotonic() + _RELOAD_S
    while (answer := _ask(station_file)) and answer[1] == first[1] and time.monotonic() < deadline:
        if answer[0]["reloads"] > first[0]["reloads"]:
            if refusals := [each for each in answer[0]["problems"] if each["key"] == "reload_refused"]:
                raise BadInput(refusals[0]["message"])
            return
        time.sleep(0.05)
    raise OSError(f"{station_file}: the daemon has not finished the reload; see its messages")
