"""The file that --trace writes: the bytes on the wire, for a bug report."""

import ast
import contextlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple, TextIO

from daq.errors import BadInput
from daq.files.text import encoding_of, open_bytes
from daq.reading import time_text
from drivers.links.link import Trace

MAX_BYTES = 100_000_000

_LAST_LINE = "The trace has reached its limit, and ends here."
_LINE = re.compile(
    r"""(?P<time>\S+)\s+(?P<name>[\w-]+)\s+(?P<way>[<>#=])\s+"""
    r"""(?P<data>b'(?:[^'\\]|\\.)*+'|b"(?:[^"\\]|\\.)*+")"""
)


@contextlib.contextmanager
def tracing(path: Path | None) -> Iterator[Callable[[str], Trace] | None]:
    """Give each instrument, by its name, a trace into this file. A thread does the writing."""
    if path is None:
        yield None
        return
    try:
        file = path.open("x", encoding="ascii", newline="", buffering=1)
    except OSError as error:
        raise BadInput(f"--trace {path}: cannot be made ({error.strerror}); name a new file") from None
    lines: SimpleQueue[str] = SimpleQueue()
    writer = threading.Thread(target=_write, args=(lines, file), daemon=True)
    writer.start()
    try:
        yield lambda name: lambda way, data: lines.put(f"{time_text(time.time())} {name} {way} {data!r}\n")
    finally:
        lines.put("")
        writer.join(1)


def _write(lines: SimpleQueue[str], file: TextIO) -> None:
    """Write lines up to the limit: a trace that was left on must not fill the log's disk."""
    room = MAX_BYTES
    with contextlib.suppress(OSError), file:
        while line := lines.get():
            if room > 0:
                room -= len(line)
                with contextlib.suppress(OSError):
                    file.write(line if room > 0 else _LAST_LINE + "\n")


class TraceLine(NamedTuple):
    time: str
    way: str
    data: bytes


def read_trace(path: Path) -> dict[str, list[tuple[str, bytes]]]:
    """Return each instrument's lines, as the way and the bytes."""
    return {name: [line[1:] for line in lines] for name, lines in read_timed_trace(path).items()}


def read_timed_trace(path: Path) -> dict[str, list[TraceLine]]:
    """Return each instrument's lines, with their times. A line that starts with # is a comment."""
    traced: dict[str, list[TraceLine]] = {}
    lines = _text(path).split("\n")
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("#") or line == _LAST_LINE:
            continue
        if found := _LINE.fullmatch(line):
            with contextlib.suppress(SyntaxError, ValueError):
                data = ast.literal_eval(found["data"])
                traced.setdefault(found["name"], []).append(TraceLine(found["time"], found["way"], data))
                continue
        is_torn = number == len(lines) and bool(traced)  # t90 was stopped while it wrote this line
        if not is_torn:
            raise BadInput(f"{path}: line {number} is not a line of a trace; give a file that --trace wrote")
    if not traced:
        raise BadInput(f"{path}: the trace is empty; no instrument was reached while it was made")
    return traced


def _text(path: Path) -> str:
    """Return a trace's text, which may have been through an editor or a mail program."""
    with open_bytes(path) as file:
        encoding = encoding_of(file.peek(), path)
        data = file.read(2 * MAX_BYTES + 1)
    if len(data) > 2 * MAX_BYTES:
        raise BadInput(f"{path}: is larger than any trace; give a file that --trace wrote")
    return re.sub("\r\n?", "\n", data.decode(encoding, "replace").removeprefix("\ufeff"))
