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
        f"{'Step' if progress.step else 'Point'} {progress.point} of {progress.points}, {where}: waiting for "
        f"{progress.waiting_for}. About {duration_text(progress.remaining_s)} to go, until {end}."
    )


@contextlib.contextmanager
def progress_display(with_typing: bool) -> Iterator[Callable[[Progress], None]]:
    """Give the function that updates it. Threads do the writing, so a paused terminal holds up no guard.

    Where the operator types, no line is drawn again, and what is needed of a person is left to its prompt.
    """
    if sys.stderr.isatty() and not with_typing:
        shown = [""]
        with Live(
            console=Console(stderr=True), get_renderable=lambda: Text(shown[0], "bold"), transient=True
        ):
            yield lambda progress: shown.__setitem__(0, progress_text(progress))
        return
    told: tuple[object, float] = (None, 0.0)

    def tell(progress: Progress) -> None:
        nonlocal told
        if with_typing and progress.attention:
            told = (None, 0.0)
        elif progress.stage != told[0] or time.monotonic() - told[1] > _RETELL_S:
            told = (progress.stage, time.monotonic())
            logger.info("%s", progress_text(progress))

    yield tell
