"""Settings files: TOML as editors save it, checked against a pydantic model."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from daq.errors import BadInput
from daq.files.nesting import check_nesting
from daq.files.numbers import decimal_marks, parse_number, shown
from daq.files.text import encoding_of, open_bytes

MAX_BYTES = 1_000_000
REGISTER_BYTES = 10_000_000  # the register alone may be larger
_MOST_UNKNOWN_KEYS = 100  # that are named; finding what each may have meant takes time

_QUOTED = r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)"""

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]


def beside(file: Path, named: Path | str) -> Path:
    """Return a path that a settings file names: from that file's folder, or after ~ from the user's home."""
    return file.parent / os.path.expanduser(named)  # noqa: PTH111 (Path's raises for ~old.toml)


def read_text(path: Path, most_bytes: int = MAX_BYTES, unicode_only: bool = False) -> str:
    """Return a settings file's text, without a byte-order mark and with plain line ends.

    `unicode_only` is for a file with names for a certificate, which a guessed code page would misspell.
    """
    with open_bytes(path) as file:
        data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise BadInput(f"{path}: larger than {most_bytes / 1e6:g} MB, the limit for this kind of file")
    encoding = encoding_of(data, path)
    if unicode_only and encoding == "cp1252":
        raise BadInput(f"{path}: it is not Unicode, so its letters are in doubt; save it as UTF-8")
    text = re.sub(r"\r\n?", "\n", data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a"))
    # Text pasted from a PDF or a web page brings non-breaking spaces, which TOML takes only in quotes.
    return re.sub(_QUOTED + "|[\u00a0\u202f]", lambda found: found[1] or " ", text)


def read_toml(path: Path, most_bytes: int = MAX_BYTES, unicode_only: bool = False) -> dict[str, Any]:
    text = read_text(path, most_bytes, unicode_only)
    check_nesting(text, path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise BadInput(f"{path}: {_syntax_problem(str(error), text)}") from None


def _syntax_problem(message: str, text: str) -> str:
    # The line is not quoted, since it may hold a password.
    cause, _, where = message.partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].partition("#")[0]
    if "twice" in cause or "overwrite" in cause:
        cure = "give each key and each [table] once"
    elif re.search("[“”„‘’]", line):
        cure = 'use straight quotes ("), not curly ones'
    elif "\\" in line:
        cure = "write a Windows path in single quotes, or with / between its parts"
    elif decimal_marks(line.partition("=")[2]):
        cure = "write the number like -2.93e-4, or put it in quotes as it is"
    else:
        cure = 'a line is [table], key = 1.5, or key = "text in quotes"'
    return f"line {number}: not valid TOML ({cause[:1].lower()}{cause[1:]}); {cure}"


def validate(
    data: Mapping[str, Any],
    model: type[Model],
    path: Path,
    within: Place = (),
    defaults: Mapping[str, Any] | None = None,
) -> Model:
    """Return the model that the data describes, or raise one BadInput with every problem.

    Where the data is only a part of the file, `within` is its place there.
    """
    tidier = _Tidier()
    tidy = tidier.value(data, model, ())
    if defaults:
        tidy = {**defaults, **tidy}
    problems = tidier.problems
    try:
        result = model.model_validate(tidy)
    except ValidationError as failure:
        for error in failure.errors():
            place = _place(error, tidy)
            if place not in tidier.explained:
                problems.append((place, _explain(error)))
    else:
        if not problems:
            return result
    lines = (
        f"{path}: {dotted((*within, *place))}{line}" for place, text in problems for line in text.splitlines()
    )
    raise BadInput(*dict.fromkeys(lines))


def spelt_among(names: Iterable[str], wanted: str) -> str | None:
    """Return the name that is the wanted one in whichever letter case, if there is one."""
    return next((name for name in names if name.casefold() == wanted.casefold()), None)


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that this one is a misspelling of, or a part of, if any."""
    by_fold = {fold(name): name for name in known}
    folded = fold(word)
    longer = [name for name in by_fold if name.rpartition("_")[0] == folded]
    close = longer or difflib.get_close_matches(folded, by_fold, n=1, cutoff=0.7)
    return by_fold[close[0]] if close else None


class _Tidier:
    """A walk through the data beside the model's types, which respells it as the model expects."""

    def __init__(self) -> None:
        self.problems: list[tuple[Place, str]] = []
        self.explained: set[Place] = set()

    def refuse(self, place: Place, text: str) -> None:
        self.problems.append((place, text))
        self.explained.add(place)

    def value(self, value: Any, annotation: Any, place: Place) -> Any:
        options = _options(annotation)
        if not isinstance(value, Mapping | list):
            try:
                return _scalar(value, options)
            except ValueError as error:
                self.refuse(place, str(error))
                return value
        for option in options:
            origin, arguments = get_origin(option), get_args(option)
            if isinstance(value, list):
                if _is(origin, Sequence) or origin in (set, frozenset):
                    return [self.value(item, arguments[0], (*place, i)) for i, item in enumerate(value)]
            elif _is(option, BaseModel):
                return self.model(value, option, place)
            elif _is(origin, Mapping):
                names = [word for word in _literals(_options(arguments[0])) if isinstance(word, str)]
                table = self.respelt(value, names, place)
                return {key: self.value(item, arguments[1], (*place, key)) for key, item in table.items()}
        return value

    def model(self, data: Mapping[str, Any], model: type[BaseModel], place: Place) -> dict[str, Any]:
        types = {field.alias or name: field.annotation for name, field in model.model_fields.items()}
        table = self.respelt(data, types, place)
        if model.model_config.get("extra") == "forbid":
            for key in [key for key in table if key not in types]:
                self.unknown(key, types, place)
                # Left out, so that the model's checks of its other keys together still run.
                del table[key]
        return {key: self.value(item, types.get(key, Any), (*place, key)) for key, item in table.items()}

    def unknown(self, key: str, known: Mapping[str, Any], place: Place) -> None:
        if len(self.problems) >= _MOST_UNKNOWN_KEYS:
            self.refuse((), "there are more unknown keys; is this the right file?")
        elif meant := suggestion(key, known):
            self.refuse((*place, key), f"unknown key; did you mean {meant}?")
        else:
            self.refuse((*place, key), f"unknown key; the keys here are {', '.join(known)}")

    def respelt(self, data: Mapping[Any, Any], names: Iterable[str], place: Place) -> dict[Any, Any]:
        by_fold = {fold(name): name for name in names}
        table: dict[Any, Any] = {}
        for key, item in data.items():
            name = by_fold.get(fold(str(key)), key)
            if name in table:
                self.refuse((*place, name), "given twice, in different spellings; keep one")
            table[name] = item
        return table


def _scalar(value: Any, options: list[Any]) -> Any:
    literals = _literals(options)
    kinds = {option for option in options if isinstance(option, type)} | {type(word) for word in literals}
    if isinstance(value, bool):
        if kinds & {int, float} and bool not in kinds:
            raise ValueError(f"{str(value).lower()} is not a number; give a number")
        return value
    if not isinstance(value, str | int | float):
        return value
    for word in literals:
        if fold(str(word)) == fold(str(value)):
            return word
    if any(_is(kind, date) for kind in kinds) and decimal_marks(str(value)):
        raise ValueError(f"{value} is not a date; write it like 2025-03-31")
    if not isinstance(value, str):
        # A serial or model number without its quotes.
        return str(value) if isinstance(value, int) and kinds == {str} else value
    if any(_is(kind, PurePath) for kind in kinds) and not value.isprintable():
        raise ValueError("the backslashes were read as escapes; put the path in single quotes, or use /")
    if kinds & {int, float} and str not in options and decimal_marks(value):
        number = parse_number(value)
        return int(number) if int in kinds and number.is_integer() else number
    return value


def _options(annotation: Any) -> list[Any]:
    """Return the plain types that a value may have."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _options(arguments[0])
    if origin in (Union, UnionType):
        return [option for argument in arguments for option in _options(argument)]
    return [] if annotation is NoneType else [annotation]


def _literals(options: list[Any]) -> list[Any]:
    return [word for option in options if get_origin(option) is Literal for word in get_args(option)]


def _is(option: Any, base: type) -> bool:
    return isinstance(option, type) and issubclass(option, base)


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Return a key as the models spell it."""
    return re.sub("[- ]", "_", name.strip().casefold())


def _place(error: ErrorDetails, data: Any) -> Place:
    """Return the error's keys, without the names of types that pydantic puts among them."""
    place: list[str | int] = []
    for part in error["loc"]:
        if (isinstance(data, Mapping) and part in data) or (
            isinstance(data, list) and part in range(len(data))
        ):
            data = data[part]  # type: ignore[index]
            place.append(part)
    return (*place, error["loc"][-1]) if error["type"] == "missing" else tuple(place)


def dotted(place: Place) -> str:
    """Return a place as a message begins with it."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else "." + shown(part)[1:-1] for part in place)
    return "".join(parts).removeprefix(".") + ": " if place else ""


_EXPLANATIONS = {
    "missing": "missing; add this key",
    "extra_forbidden": "unknown key; remove it",
    "value_error": "{error}",
    "finite_number": "{value} is not a finite number; give a real value",
    "float_parsing": "{value} is not a number; write it like -2.93e-4, without a unit",
    "int_parsing": "{value} is not a whole number",
    "int_from_float": "{value} is not a whole number",
    "greater_than": "{value} is too small; it must be above {gt}",
    "greater_than_equal": "{value} is too small; it must be at least {ge}",
    "less_than": "{value} is too large; it must be below {lt}",
    "less_than_equal": "{value} is too large; it must be at most {le}",
    "literal_error": "{value} is not a choice here; use {expected}",
    "string_type": "must be text; put it in quotes",
    "model_type": "must be a table; write it as a [section] or as {{ key = value }}",
    "dict_type": "must be a table; write it as a [section] or as {{ key = value }}",
    "list_type": "must be a list; write it in [ ], or head each of its tables with [[ ]]",
    "tuple_type": "must be a list; write it in [ ], or head each of its tables with [[ ]]",
    "date_from_datetime_parsing": "{value} is not a date; write it like 2025-03-31",
    "datetime_from_date_parsing": "{value} is not a time; write it like 2025-03-31T14:30:00Z",
}


def _explain(error: ErrorDetails) -> str:
    if template := _EXPLANATIONS.get(error["type"]):
        value = error["input"]
        return template.format(
            value=shown(value) if isinstance(value, str) else value, **error.get("ctx", {})
        )
    return error["msg"].replace("Input should", "must")
