"""The event loop on which MQTT works everywhere."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

Result = TypeVar("Result")


def run(job: Coroutine[Any, Any, Result]) -> Result:
    """Do as `asyncio.run` does. Windows' usual loop cannot watch the MQTT client's socket."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(job)
