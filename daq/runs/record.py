"""The part of a run's record, `run.json`, that every procedure has. A run resumes from it."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from daq.errors import BadInput

RECORD_FILE, POINTS_FILE, REHEARSAL_LOG = "run.json", "points.csv", "log"
_FORMAT = 1
_LONGEST_BENCH = 64

State = Literal["running", "finished", "failed", "stopped"]


class RunEvent(BaseModel):
    time: str
    message: str


class RunRecord(BaseModel, ABC):
    """The record of any run, to which each procedure adds its points."""

    model_config = ConfigDict(populate_by_name=True)
    command: ClassVar[str]

    format: int = _FORMAT
    procedure: str
    run: str = ""  # the time at which it began
    plan: str
    simulated: int
    bench: str = ""  # the last part of its topic, which a resumed run keeps
    invariants: dict[str, Any] = Field(alias="terms")  # all that must be the same on resuming
    log: str = ""  # the log directory, from this file's folder
    state: State = "running"
    message: str | None = None
    events: list[RunEvent] = []

    @property
    @abstractmethod
    def is_over(self) -> bool:
        """Tell whether nothing is left to do."""

    @property
    @abstractmethod
    def is_whole(self) -> bool:
        """Tell whether a run that has come to its end has done all that the plan asked."""

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of the table of points."""

    @abstractmethod
    def tally(self) -> str:
        """Say in a sentence how many points were measured."""

    def reopen(self) -> None:
        """Forget how it last ended."""
        self.state, self.message = "running", None

    def for_subscribers(self) -> dict[str, Any]:
        """Return its share of the message on the run's topic."""
        return self.model_dump(include={"run", "procedure", "bench", "state", "simulated"}) | {
            "plan": self.plan[:80],
            "parking": None,
        }

    def text(self) -> str:
        return self.model_dump_json(indent=1, by_alias=True) + "\n"

    def with_findings(self) -> dict[str, Any]:
        """Return it as JSON values, with what follows from the points."""
        return self.model_dump(mode="json", by_alias=True) | {"unstated": self.unstated()}

    def unstated(self) -> list[str]:
        """List the inputs that the points' budgets lack."""
        return list(dict.fromkeys(text for row in self.rows() for text in row["unstated"]))

    def changes(self, invariants: dict[str, Any]) -> Iterator[str]:
        for key, before in self.invariants.items():
            if (now := invariants.get(key, before)) != before:
                yield f"{key} was {_text(before)} when this run began, and is now {_text(now)}"


Record = TypeVar("Record", bound=RunRecord)


def bench_name(*words: object, simulated: bool) -> str:
    """Make the last part of a run's topic. A rehearsal never shares it with a real run."""
    text = "-".join(map(str, ["rehearsal", *words] if simulated else words))
    name = re.sub(r"[^A-Za-z0-9_]+", "-", text)
    if len(name) <= _LONGEST_BENCH:
        return name
    return f"{name[: _LONGEST_BENCH - 9]}-{sha256(text.encode()).hexdigest()[:8]}"


def refusal_to_resume(*causes: str) -> BadInput:
    cure = "The run cannot be resumed so. Put that back, or give another --output for a new run."
    return BadInput(*causes, cure)


def _text(value: Any) -> str:
    return "not given" if value is None else json.dumps(value, ensure_ascii=False)


def is_run(folder: Path) -> bool:
    return (folder / RECORD_FILE).is_file()


def load_record(folder: Path, kind: type[Record]) -> Record:
    path = folder / RECORD_FILE
    try:
        record = kind.model_validate_json(path.read_bytes())
    except ValidationError:
        raise BadInput(
            f"{path}: this is not the record of a run of {kind.command}, or it is damaged"
        ) from None
    if record.format > _FORMAT:
        raise BadInput(f"{path}: it has format {record.format}, from a newer t90; upgrade t90")
    return record
