"""What a user can state where a table does not say it."""

import datetime
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["ohm", "ratio", "w", "celsius", "kelvin", "fahrenheit"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["ms", "s", "min", "h", "d", "spreadsheet"]


@dataclass(frozen=True)
class TableOptions:
    column: str | None = None
    quantity: Quantity | None = None
    reference_ohm: float | None = None
    reference_u_ppm: float | None = None
    where: str | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    time_zone: datetime.tzinfo | None = None
    date: datetime.date | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    interval: float | None = None  # seconds

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]
