"""The record of the certificates that were issued: their numbers, and what each relied on."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.settings import suggestion
from daq.files.text import warn
from daq.register import journal
from daq.register.numbering import folded, next_number


class Relied(journal.Line):
    """A standard that a certificate relied on."""

    kind: str | None = None
    serial: str | None = None
    name: str | None = None
    certificate_number: str | None = None


class Issued(journal.Line):
    """A final certificate."""

    number: str
    issued: date
    serial: str  # of the item
    item: str
    customer: str
    order_number: str | None = None
    start: date | None = None  # of the work
    end: date | None = None
    replaces: str | None = None
    standards: tuple[Relied, ...]
    sha256: dict[str, str]  # by the name of each file

    def leaves_open(self, kind: str) -> bool:
        """Tell whether the work may have used a standard of this kind that is not named by its serial."""
        if own := [each for each in self.standards if each.kind == kind]:
            return not all(each.serial for each in own)
        if kind == "bath":
            return any(each.kind in (None, "reference") for each in self.standards)
        return kind in ("resistor", "readout")


class Recalled(NamedTuple):
    certificate: Issued
    replaced_by: str | None


class Recall(NamedTuple):
    certificates: list[Recalled]
    serials: set[str]  # of all the standards in the record
    undecided: list[str]  # the numbers of the certificates that do not say whether they relied on it


class Numbers:
    """The numbers that are taken, while this command alone may issue certificates."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._taken: dict[str, str] = {}  # what took each, by the folded number
        self._replaced_by: dict[str, str | None] = {}  # for each certificate that exists
        self._by_work: dict[tuple[str, date | None], str] = {}  # the latest for an item and a day
        for certificate in journal.read(path, Issued, self._cut_short):
            self._note(certificate)

    def next(self, pattern: str, day: date, issued_elsewhere: Iterable[str] = ()) -> str:
        return next_number(pattern, day, [*self._taken, *issued_elsewhere])

    def require_unused(self, number: str) -> None:
        if taken := self._taken.get(folded(number)):
            raise BadInput(
                f"{self._path}: the number {number} is already used, {taken}; "
                "give the job another number, or none to get the next one"
            )

    def require_replaceable(self, number: str, known_to_exist: bool = False) -> None:
        if not known_to_exist and folded(number) not in self._replaced_by:
            meant = suggestion(folded(number), list(self._replaced_by)[-1000:])
            raise BadInput(
                f"{self._path}: the job replaces {shown(number)}, and there is no such certificate; "
                + (f"did you mean {meant.upper()}?" if meant else "check its number")
            )
        if later := self._replaced_by.get(folded(number)):
            raise BadInput(f"{self._path}: {number} was already replaced by {later}; replace that one")

    def of_work(self, serial: str, end: date | None) -> str | None:
        """Return the number of a certificate for this item's calibration that ended on this day, if any."""
        return self._by_work.get((serial, end))

    def record(self, certificate: Issued) -> None:
        """Take the number for good. Write the files only afterwards, so that none exists unrecorded."""
        self.require_unused(certificate.number)
        journal.append(self._path, certificate)
        self._note(certificate)

    def _note(self, certificate: Issued) -> None:
        self._taken[folded(certificate.number)] = f"for {certificate.serial} on {certificate.issued}"
        self._replaced_by.setdefault(folded(certificate.number), None)
        self._by_work[certificate.serial, certificate.end] = certificate.number
        if certificate.replaces:
            self._replaced_by[folded(certificate.replaces)] = certificate.number

    def _cut_short(self, line: int, text: bytes) -> None:
        if found := re.match(r'\{"number": ?"([^"]+)"', text.decode(errors="replace")):
            self._taken[folded(found[1])] = f"by line {line}, which was cut short"


@contextmanager
def issuing(path: Path) -> Iterator[Numbers]:
    """Have the record alone, so that two commands at once cannot take the same number."""
    with journal.locked(path):
        yield Numbers(path)


def recall(path: Path, serial: str, since: date | None = None, kind: str | None = None) -> Recall:
    """Find the certificates that relied on a standard, for work that ended on or after a day."""

    def tell(line: int, _: bytes) -> None:
        warn(f"{path}: line {line} is passed over: it was cut short, before its certificate was written")

    wanted, found, serials, replaced_by = folded(serial), [], set[str](), {}
    undecided = []
    for certificate in journal.read(path, Issued, tell):
        own = [name for each in certificate.standards if (name := each.serial or each.name)]
        serials.update(own)
        if certificate.replaces:
            replaced_by[folded(certificate.replaces)] = certificate.number
        if (certificate.end or certificate.issued) < (since or date.min):
            continue
        if wanted in map(folded, own):
            found.append(certificate)
        elif kind and certificate.leaves_open(kind):
            undecided.append(certificate.number)
    recalled = [Recalled(each, replaced_by.get(folded(each.number))) for each in found]
    return Recall(recalled, serials, undecided)
