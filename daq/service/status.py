"""Asking a daemon on this computer how it is, without a broker.

The daemon answers on a local socket that is named after its station file. That needs no disk, so it
works when the disk is the trouble. It reads nothing from the socket.
"""

import asyncio
import contextlib
import hashlib
import json
import logging
import os
import signal
import socket
import struct
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from daq.errors import BadInput
from daq.log import layout
from daq.log.day_files import DayFiles
from daq.log.rows import to_json
from daq.reading import Reading
from daq.station.loader import load_station
from daq.system.locks import is_locked

logger = logging.getLogger("t90")

Status = dict[str, Any]  # as `t90 status --json` prints it

_ANSWER_S = 5.0
_RELOAD_S = 60.0


def _address(station_file: Path) -> str:
    return "\0t90-" + hashlib.sha256(os.fsencode(os.path.realpath(station_file))).hexdigest()[:32]


@contextlib.asynccontextmanager
async def answering(station_file: Path, status: Callable[[], Status]) -> AsyncIterator[None]:
    class Answer(asyncio.Protocol):
        def connection_made(self, transport: Any) -> None:
            transport.write(to_json(status()).encode())
            transport.close()
            loop.call_later(_ANSWER_S, transport.abort)  # for an asker who does not listen

    loop = asyncio.get_running_loop()
    with contextlib.ExitStack() as stack:
        try:
            stack.callback((await loop.create_unix_server(Answer, _address(station_file))).close)
        except OSError as error:
            logger.warning("t90 status and t90 reload cannot reach this daemon (%s)", error)
        yield


def _ask(station_file: Path) -> tuple[Status, int] | None:
    """The daemon's answer, and its process id."""
    with socket.socket(socket.AF_UNIX) as daemon, contextlib.suppress(OSError, ValueError):
        daemon.settimeout(_ANSWER_S)
        daemon.connect(_address(station_file))
        pid, _, _ = struct.unpack("3i", daemon.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        return json.loads(b"".join(iter(lambda: daemon.recv(1 << 16), b""))), pid
    return None


def status_of(station_file: Path) -> Status:
    """From the daemon; or, where none answers, what its log says."""
    if answer := _ask(station_file):
        return answer[0]
    station = load_station(station_file)
    directory = station.log.directory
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
        os.kill(first[1], signal.SIGHUP)
    except PermissionError:
        raise OSError(
            f"{station_file}: the daemon is another user's; reload it as that user or as root"
        ) from None
    deadline = time.monotonic() + _RELOAD_S
    while (answer := _ask(station_file)) and answer[1] == first[1] and time.monotonic() < deadline:
        if answer[0]["reloads"] > first[0]["reloads"]:
            if refusals := [each for each in answer[0]["problems"] if each["key"] == "reload_refused"]:
                raise BadInput(refusals[0]["message"])
            return
        time.sleep(0.05)
    raise OSError(f"{station_file}: the daemon has not finished the reload; see its messages")
