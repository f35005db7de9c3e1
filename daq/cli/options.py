"""What several commands share: the options for reading a table."""

import functools
import inspect
import re
from collections.abc import Callable
from datetime import date, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

import typer

from daq.files.durations import parse_duration
from daq.files.numbers import parse_number, shown
from daq.files.tables import TableOptions
from daq.files.tables.options import DateOrder, Quantity, TimeUnit
from daq.files.tables.zones import fixed_zone
from daq.files.text import reading_again

Command = Callable[..., None]


def positive_number(text: str) -> float:
    try:
        value = parse_number(text)
    except ValueError as cause:
        raise typer.BadParameter(str(cause)) from None
    if value <= 0:
        raise typer.BadParameter(f"{shown(text)} is not above zero")
    return value


def _zone(text: str) -> tzinfo:
    try:
        return fixed_zone(text) if re.fullmatch(r"(?i)utc|z|[-+]\d\d(:?\d\d)?", text) else ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise typer.BadParameter(
            f"{shown(text)} is no time zone; write it like Europe/Berlin or -07:00"
        ) from None


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{shown(text)} is not a date; write it like 2025-03-31") from None


def _duration(text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError as cause:
        raise typer.BadParameter(str(cause)) from None


def _option(kind: Any, text: str, **details: Any) -> Any:
    return Annotated[kind | None, typer.Option(help=text, case_sensitive=False, **details)]


_OPTIONS = {
    "column": _option(str, "The column of values: its heading, or its number from 1.", metavar="C"),
    "quantity": _option(Quantity, "What the values are, where no heading says. Otherwise ohms."),
    "reference_ohm": _option(
        float,
        "The values are ratios to a reference resistor of this value.",
        metavar="R",
        parser=positive_number,
    ),
    "reference_u_ppm": _option(
        float, "That resistor's uncertainty (k = 2).", metavar="U", parser=positive_number
    ),
    "where": _option(str, "Only the rows with this text in this column.", metavar="C=TEXT"),
    "time_column": _option(str, "The column of times: its heading, or its number from 1.", metavar="C"),
    "time_unit": _option(TimeUnit, "The unit of times that are plain numbers."),
    "time_zone": _option(
        tzinfo, "The zone of times that name none. Otherwise UTC.", metavar="ZONE", parser=_zone
    ),
    "date": _option(date, "The first day, for times without a date.", metavar="YYYY-MM-DD", parser=iso_date),
    "date_order": _option(DateOrder, "The order of day, month and year in dates like 01/02/2025."),
    "decimal": _option(Literal["point", "comma"], "The decimal mark of numbers like 1,234."),
    "encoding": _option(str, "The code page of a file that is not Unicode, such as cp932.", metavar="NAME"),
    "sheet": _option(str, "The sheet of a workbook. Otherwise the first with numbers.", metavar="NAME"),
    "header_line": _option(int, "The line of the headings, or 0 if there are none.", metavar="N", min=0),
    "interval": _option(
        float, "For a log without times: from one row to the next, as 10s.", metavar="TIME", parser=_duration
    ),
}
_FOR_ANY_TABLE = (
    "time_unit",
    "time_zone",
    "date",
    "date_order",
    "decimal",
    "encoding",
    "sheet",
    "header_line",
)
_FOR_A_LOG = ("quantity", "reference_ohm", "where", "time_column", "interval")


def table_options(*names: str) -> Callable[[Command], Command]:
    """Give a command these options, or all, which it receives as its parameter `table: TableOptions`.

    It also gets those that the reader's messages recommend, unless it declares them itself.
    """
    wanted = {*names, *_FOR_ANY_TABLE, *(_FOR_A_LOG if "column" in names else ())}

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "table"]
        shared = [n for n in _OPTIONS if (n in wanted or not names) and n not in [p.name for p in own]]

        @functools.wraps(command)
        def gathered(**arguments: Any) -> None:
            table = TableOptions(**{name: arguments.pop(name) for name in shared})
            with reading_again():
                command(**arguments, table=table)

        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, keyword, default=None, annotation=_OPTIONS[name]) for name in shared]
        gathered.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return gathered

    return decorate
