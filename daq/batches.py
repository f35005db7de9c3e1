"""Many samples or readings at once, held as columns. Long files are worked through in these."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from daq.reading import FIELDS, INTEGER_FIELDS, TEXT_FIELDS, Reading
from drivers.sample import Sample

Array = np.ndarray[Any, Any]

_TEXTS = TEXT_FIELDS - {"time"}
_DEFAULTS = dict(zip(FIELDS, Reading(), strict=False))

ROWS_WITHOUT_POLARS = 5000  # in a batch


@cache
def polars_trouble() -> str | None:
    """Say why polars cannot be used here, and the cure; None if it can. Ask before importing it."""
    with warnings.catch_warnings():
        # polars warns just before it loads the code that would kill the process.
        warnings.filterwarnings("error", "Missing required CPU features", RuntimeWarning)
        try:
            import polars

            polars.Series([0.0])
        except RuntimeWarning:
            return 'this processor is too old for the usual polars; pip install "polars[rtcompat]"'
        except (ImportError, NameError):  # the second where it lacks its compiled part
            return "polars is not installed; pip install polars, which needs a 64-bit system"
    return None


class SampleBatch(NamedTuple):
    """The samples of a table. It has either `r_ohm` or `ratio`; a current that is not known is NaN."""

    time: Array | None
    r_ohm: Array | None = None
    ratio: Array | None = None
    current_ma: Array | None = None

    def samples(self) -> Iterator[Sample]:
        given = {name: _plain(column) for name, column in self._asdict().items() if column is not None}
        for values in zip(*given.values(), strict=True):
            fields: dict[str, Any] = {"time": None, **dict(zip(given, values, strict=True))}
            yield Sample(**fields)


class ReadingBatch:
    """Readings in their order. `batch["t90_c"]` is a column, and iterating gives each `Reading`.

    Numbers are floats, with NaN for none, and texts are objects. In `columns`, a field that is the same
    in every reading can be that one value. Names that are not fields of `Reading` are its `extra`.
    """

    def __init__(self, size: int, columns: Mapping[str, Any]) -> None:
        self._size = size
        self.columns: dict[str, Any] = {**_DEFAULTS, **columns}

    @classmethod
    def of(cls, readings: Iterable[Reading]) -> "ReadingBatch":
        rows = list(readings)
        columns: dict[str, Any] = dict(zip(FIELDS, zip(*rows, strict=True), strict=False))
        for name in dict.fromkeys(name for row in rows for name in row.extra):
            columns[name] = [row.extra.get(name) for row in rows]
        return cls(len(rows), {name: np.array(values, _kind(name)) for name, values in columns.items()})

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, name: str) -> Array:
        """Return a column, which must not be written to."""
        return np.broadcast_to(np.asarray(self.columns[name], _kind(name)), self._size)

    def __iter__(self) -> Iterator[Reading]:
        extra = [name for name in self.columns if name not in _DEFAULTS]
        columns = [_plain(self[name], name in INTEGER_FIELDS) for name in (*FIELDS, *extra)]
        for row in zip(*columns, strict=True):
            yield Reading._make((*row[: len(FIELDS)], dict(zip(extra, row[len(FIELDS) :], strict=True))))

    def take(self, which: Array | slice) -> "ReadingBatch":
        """Return the readings that a mask, an array of positions or a slice chooses."""
        chosen = {name: c[which] if isinstance(c, np.ndarray) else c for name, c in self.columns.items()}
        return ReadingBatch(len(self["valid"][which]), chosen)

    def replace(self, **columns: Any) -> "ReadingBatch":
        return ReadingBatch(self._size, self.columns | columns)


def _kind(name: str) -> type:
    return object if name in _TEXTS else float


def _plain(column: Array, whole: bool = False) -> list[Any]:
    """Return the column as Python's own values, with None for NaN."""
    return [None if x != x else int(x) if whole else x for x in column.tolist()]
