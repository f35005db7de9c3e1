"""The event loop on which MQTT works everywhere, and threads for what would hold it up."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")


def run(job: Coroutine[Any, Any, Result]) -> Result:
    """Do as `asyncio.run` does. Windows' usual loop cannot watch the MQTT client's socket."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(job)


def in_thread(job: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
    """Run a job in a thread of its own, so that one that hangs takes no place in asyncio's pool."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(job(*arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, name="t90-read", daemon=True).start()
    return asyncio.wrap_future(future)
