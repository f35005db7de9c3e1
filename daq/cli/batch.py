"""What the commands that work through several thermometers share."""

from collections.abc import Iterator
from contextlib import contextmanager

from daq.errors import BadInput
from daq.files.text import warn


class Batch:
    """A batch of thermometers. A bad one stops no other, and the command still ends as for bad input."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._failed: list[str] = []

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        try:
            yield
        except BadInput as error:
            if self._count == 1:
                raise
            self._failed.append(name)
            for problem in error.problems:
                warn(problem if problem.startswith(f"{name}: ") else f"{name}: {problem}")

    def finish(self, product: str) -> None:
        if failed := self._failed:
            raise BadInput(f"No {product} for {len(failed)} of {self._count}: {', '.join(failed)}")
