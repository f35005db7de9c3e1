"""Blocking calls off the event loop."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    """One thread that makes calls in order. Unlike an executor's, a hung one does not hold up the exit."""

    def __init__(self, name: str) -> None:
        self._loop = asyncio.get_running_loop()
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None]
        self._calls = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def call(self, function: Callable[[], T]) -> "asyncio.Future[T]":
        outcome: asyncio.Future[T] = self._loop.create_future()
        self._calls.put((function, outcome))
        return outcome

    async def end(self, last: Callable[[], None], wait_s: float) -> None:
        """Make a last call after those in hand, and wait a while for it."""
        outcome = self.call(last)
        self._calls.put(None)
        with contextlib.suppress(Exception):
            async with asyncio.timeout(wait_s):
                await outcome

    def to_loop(self, function: Callable[..., object], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(function, *arguments)

    def _work(self) -> None:
        while call := self._calls.get():
            function, outcome = call
            try:
                self.to_loop(_settle, outcome, outcome.set_result, function())
            except Exception as error:
                self.to_loop(_settle, outcome, outcome.set_exception, error)


def _settle(outcome: "asyncio.Future[Any]", setter: Callable[[Any], None], value: object) -> None:
    if not outcome.done():
        setter(value)
