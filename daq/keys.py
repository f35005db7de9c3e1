"""The kinds of value that the keys of users' files take, and the base of their models."""

from datetime import UTC, date, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Strict(BaseModel):
    """A table that refuses unknown keys, and never changes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]


def refuse(*problems: str | None) -> None:
    """Raise those of a validator's problems that there are, one to a line."""
    if found := [problem for problem in problems if problem]:
        raise ValueError("\n".join(found))


def _printable(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > 200:
        raise ValueError("must be 1 to 200 printable characters, on one line")
    return text.strip()


def _zoned(value: Any) -> datetime:
    try:
        if isinstance(value, str):
            value = (date if len(value.strip()) <= 10 else datetime).fromisoformat(value.strip())
    except ValueError:
        value = None
    if not isinstance(value, date) or not 1970 < value.year < 3000:
        raise ValueError("is not a date or a time; write it like 2025-03-31 or 2025-03-31T14:30:00Z")
    if not isinstance(value, datetime):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    if value.tzinfo is None:
        raise ValueError("has no time zone; end it with Z for UTC, or with an offset such as +01:00")
    return value.astimezone(UTC)


Text = Annotated[str, AfterValidator(_printable)]
Time = Annotated[datetime, BeforeValidator(_zoned)]
Size = Annotated[float, Field(ge=0, le=1e6)]
Ohms = Annotated[float, Field(ge=1e-4, le=1e6)]
CoverageFactor = Annotated[float, Field(ge=1, le=20)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Probability = Annotated[float, Field(ge=0.5, le=0.9999)]
