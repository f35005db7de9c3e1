"""The job file: what a certificate needs and t90 cannot know. See docs/reference/certificate.md."""

import re
from datetime import date, datetime, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daq.calibration.conformity import DecisionRule
from daq.files.settings import beside, read_toml, validate
from daq.files.tables.zones import fixed_zone
from daq.keys import Ohms, Size, Strict, refuse
from daq.thermometry.certificate import ClassName
from daq.uncertainty.standards import StandardKind

_LONGEST_LINE, _LONGEST_PARAGRAPH = 200, 4000
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f]")  # hyphenation, joining and direction are part of some names


def _lines(text: str, longest: int) -> list[str]:
    lines = [" ".join(line.split()) for line in text.strip().splitlines()]
    if not lines or len(text) > longest or not _INVISIBLE.sub("", "".join(lines)).isprintable():
        raise ValueError(f"must be 1 to {longest} printable characters; leave the key out if it is not known")
    return lines


def _country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text.strip()):
        raise ValueError('must be the two letters of ISO 3166, such as "DE"')
    return text.strip().upper()


def _span(value: Any) -> Any:
    ends = value if isinstance(value, list | tuple) else [value, value]
    if len(ends) != 2:
        raise ValueError("must be one number, or the lowest and the highest, as in [22.5, 23.5]")
    return ends


def _zone(name: str) -> tzinfo:
    try:
        return fixed_zone(name) if re.fullmatch(r"(?i)utc|z|[-+]\d\d(:?\d\d)?", name) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('is no time zone; write it like "Europe/Berlin" or "-07:00"') from None


def _zone_name(text: str) -> str:
    _zone(text.strip())
    return text.strip()


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    return min(ends), max(ends)


Line = Annotated[str, AfterValidator(lambda text: " ".join(_lines(text, _LONGEST_LINE)))]
Number = Annotated[str, AfterValidator(lambda text: " ".join(_lines(text, 60)))]  # it must fit a footer
Paragraph = Annotated[str, AfterValidator(lambda text: "\n".join(_lines(text, _LONGEST_PARAGRAPH)))]
Celsius = Annotated[float, Field(ge=-50, le=100)]
Percent = Annotated[float, Field(ge=0, le=100)]


class Party(Strict):
    name: Line | None = None
    address: Paragraph | None = None
    country: Annotated[str, AfterValidator(_country)] | None = None
    email: Line | None = None
    phone: Line | None = None


class Item(Strict):
    description: Line | None = None
    manufacturer: Line | None = None
    model: Line | None = None
    condition: Paragraph | None = None
    construction: Literal["wire", "film"] | None = None
    nominal_r0_ohm: Ohms | None = None


class Conditions(Strict):
    ambient_c: Annotated[tuple[Celsius, Celsius], BeforeValidator(_span), AfterValidator(_rising)] | None = (
        None
    )
    humidity_percent: (
        Annotated[tuple[Percent, Percent], BeforeValidator(_span), AfterValidator(_rising)] | None
    ) = None
    immersion_mm: Annotated[float, Field(gt=0, le=10_000)] | None = None
    medium: Line | None = None


class Cmc(Strict):
    """The laboratory's best capability: one U, or one for each of `at_c`, with straight lines between."""

    at_c: Annotated[tuple[Annotated[float, Field(ge=-273.15, le=2000)], ...], Field(max_length=1000)] = ()
    expanded_u_mk: Annotated[tuple[Size, ...], BeforeValidator(_listed)]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.expanded_u_mk) != max(len(self.at_c), 1):
            refuse("give one expanded_u_mk for each temperature in at_c, or one alone for all temperatures")
        if any(low >= high for low, high in pairwise(self.at_c)):
            refuse("the temperatures in at_c must rise; put them in order")
        return self


class JobStandard(Strict):
    """A standard that a job names. It adds to the record's of that serial or name, or is one more."""

    name: Line | None = None
    kind: StandardKind | None = None
    serial: Line | None = None
    description: Line | None = None
    certificate_number: Line | None = None
    calibrated_by: Line | None = None
    calibrated: date | None = None
    expires: date | None = None

    @model_validator(mode="after")
    def _identified(self) -> Self:
        refuse(None if self.name or self.serial else "a standard needs its name or its serial; add one")
        return self


class Job(Strict):
    register_file: Path | None = Field(default=None, alias="register")  # every model has a `register`
    number: Number | None = None
    order_number: Line | None = None
    performed_by: Line | None = None
    authorised_by: Line | None = None
    laboratory: Party = Party()
    customer: Party = Party()
    item: Item = Item()
    conditions: Conditions = Conditions()
    traceability: Paragraph | None = None
    standard: Annotated[tuple[JobStandard, ...], Field(max_length=100)] = ()
    tolerance_class: ClassName | None = None
    tolerance_k: Annotated[float, Field(gt=0, le=100)] | None = None
    decision_rule: DecisionRule | None = None
    procedure: Line | None = None
    deviations: Paragraph | None = None
    remarks: Paragraph | None = None
    performed_at: Line | None = None
    replaces: Line | None = None
    amendment: Paragraph | None = None
    cmc: Cmc | None = None
    time_zone: Annotated[str, AfterValidator(_zone_name)] | None = None
    received: date | None = None
    start: date | None = None
    end: date | None = None
    issued: date | None = None
    table_step_k: Annotated[float, Field(ge=0.01, le=500)] | None = None
    logo: Path | None = None
    template: Path | None = None

    @model_validator(mode="after")
    def _tolerance_with_its_rule(self) -> Self:
        given = self.given("tolerance_class", "tolerance_k")
        refuse(
            "tolerance_class and tolerance_k are both given; keep one" if len(given) > 1 else None,
            f'{given[0]} needs a decision_rule; add "simple", "guard-band" or "non-binary"'
            if given and not self.decision_rule
            else None,
            "decision_rule decides nothing without a tolerance_class or tolerance_k; add one, or remove it"
            if self.decision_rule and not given
            else None,
        )
        return self

    def day_of(self, moment: datetime) -> date:
        """Give the day in the job's time zone, which by default is the computer's."""
        return moment.astimezone(_zone(self.time_zone) if self.time_zone else None).date()

    def least_u_mk(self, t90_c: Any) -> Any:
        """Give the U below which none is printed, for a temperature or an array of them."""
        cmc = self.cmc or Cmc(expanded_u_mk=(0.0,))
        return np.interp(t90_c, cmc.at_c or [0.0], cmc.expanded_u_mk)

    def missing(self, compared: bool = False) -> list[str]:
        """List the keys that ISO/IEC 17025:2017 asks for in 7.8, and no calibration's record can supply.

        In a comparison, the medium and the immersion decide how much the sensor heats itself.
        """
        needed: dict[str, object] = {
            "number": self.number,
            "authorised_by": self.authorised_by,
            "laboratory.name": self.laboratory.name,
            "laboratory.address": self.laboratory.address,
            "laboratory.country": self.laboratory.country,
            "customer.name": self.customer.name,
            "customer.address": self.customer.address,
            "conditions.ambient_c": self.conditions.ambient_c,
            "traceability": self.traceability,
        }
        if compared:
            needed["conditions.medium"] = self.conditions.medium
            needed["conditions.immersion_mm"] = self.conditions.immersion_mm
        if self.replaces:
            needed["amendment"] = self.amendment
        return [key for key, value in needed.items() if not value]


def load_job(path: Path) -> Job:
    """Read a job file. The files that it names are found from its folder."""
    job = validate(read_toml(path, unicode_only=True), Job, path)
    files = {key: beside(path, getattr(job, key)) for key in job.given("logo", "template", "register_file")}
    return job.model_copy(update=files)
