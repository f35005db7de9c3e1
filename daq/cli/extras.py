"""The package's extras, which some commands need."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """End the command with what to install, if an import within the block fails."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise SystemExit(f"{error.name} is missing; run pip install '.[{extra}]' in t90's checkout") from None
