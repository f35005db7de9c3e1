"""Plain calls into asynchronous code. Its loop has a thread, as a notebook's own loop is already running."""

import asyncio
import threading
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from daq.system import loop

Result = TypeVar("Result")


@contextmanager
def loop_beside() -> Iterator[asyncio.AbstractEventLoop]:
    """Run an event loop for as long as the block. Its tasks are then cancelled, and waited for."""
    started: Future[asyncio.AbstractEventLoop] = Future()
    ended: Future[None] = Future()

    async def serve() -> None:
        started.set_result(asyncio.get_running_loop())
        await asyncio.wrap_future(ended)

    thread = threading.Thread(target=lambda: loop.run(serve()), name="t90", daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        ended.set_result(None)
        thread.join()


def wait_for(job: Coroutine[Any, Any, Result], beside: asyncio.AbstractEventLoop) -> Result:
    """Give the job's result. Interrupting the wait cancels the job."""
    outcome = asyncio.run_coroutine_threadsafe(job, beside)
    try:
        return outcome.result()
    finally:
        outcome.cancel()
