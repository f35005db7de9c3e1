"""An event loop on which waiting costs nothing, for code that does no real I/O."""

import asyncio
import inspect
import selectors
from unittest import mock


def in_virtual_time(job):
    """Run a coroutine. `time.monotonic` starts at 0, and jumps to the next timer whenever all is idle."""
    now = 0.0

    class Jumping(selectors.SelectSelector):
        def select(self, timeout=None):
            nonlocal now
            assert timeout is not None, "it waits for something that no timer will bring"
            now += timeout and timeout + 1e-9
            return []

    with (
        mock.patch("time.monotonic", lambda: now),
        asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(Jumping())) as runner,
    ):
        return runner.run(job)


def virtually(test):
    """Makes an async test run in virtual time."""

    def run(*arguments, **keywords):
        return in_virtual_time(test(*arguments, **keywords))

    run.__name__, run.__signature__ = test.__name__, inspect.signature(test)
    return run
