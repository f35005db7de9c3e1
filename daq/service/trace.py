"""A record of the bytes on the wire, for a bug report."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import SimpleQueue
from typing import TextIO

from daq.errors import BadInput
from daq.reading import time_text
from drivers.links.link import Trace

MAX_BYTES = 100_000_000


@contextlib.contextmanager
def tracing(path: Path | None) -> Iterator[Callable[[str], Trace] | None]:
    """Gives each instrument, by its name, a trace into this file. A thread does the writing."""
    if path is None:
        yield None
        return
    try:
        file = path.open("x", encoding="ascii", buffering=1)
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
    """A trace that was left on must not fill the disk that the log needs."""
    room = MAX_BYTES
    with contextlib.suppress(OSError), file:
        while line := lines.get():
            if room > 0:
                room -= len(line)
                with contextlib.suppress(OSError):
                    file.write(line if room > 0 else "The trace has reached its limit, and ends here.\n")
