"""A run's progress in a terminal."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from daq.monitors.findings import duration_text
from daq.runs.progress import Progress

logger = logging.getLogger("t90")

_RETELL_S = 600.0


def progress_text(progress: Progress) -> str:
    where = progress.step or f"{progress.setpoint_c:g} °C"
    end = time.strftime("%a %H:%M", time.localtime(time.time() + progress.remaining_s))
    return (
        f"Point {progress.point} of {progress.points}, {where}: waiting for "
        f"{progress.waiting_for}. About {duration_text(progress.remaining_s)} to go, until {end}."
    )


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """Give the function that updates it. Threads do the writing, so a paused terminal holds up no guard."""
    if sys.stderr.isatty():
        shown = [""]
        with Live(
            console=Console(stderr=True), get_renderable=lambda: Text(shown[0], "bold"), transient=True
        ):
            yield lambda progress: shown.__setitem__(0, progress_text(progress))
        return
    told: tuple[object, float] = (None, 0.0)

    def tell(progress: Progress) -> None:
        nonlocal told
        if progress.stage != told[0] or time.monotonic() - told[1] > _RETELL_S:
            told = (progress.stage, time.monotonic())
            logger.info("%s", progress_text(progress))

    yield tell
