"""Reading register.toml, and finding a standard in it by its serial."""

from collections.abc import Iterator
from pathlib import Path

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.settings import REGISTER_BYTES, read_toml, suggestion, validate
from daq.register.entries import Entry, read_entry
from daq.register.numbering import folded
from daq.register.tables import RegisterFile, Section


class Register:
    """The laboratory's standards.

    A standard is checked when it is first asked for, so a mistake in one stops no work with the others.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = validate(read_toml(path, REGISTER_BYTES, unicode_only=True), RegisterFile, path)
        self.certificates_path = path.with_name("certificates.jsonl")
        self.checks_path = path.with_name("checks.jsonl")
        self._entries: dict[tuple[Section, str], Entry] = {}
        self._serials: dict[tuple[Section, str], str] = {}  # as typed, by the folded one
        for section in Section:
            for serial in getattr(self.file, section):
                if (first := self._serials.setdefault((section, folded(serial)), serial)) != serial:
                    raise BadInput(f"{path}: {section}: {shown(first)} is there twice; keep one table")

    def serials(self, *sections: Section) -> list[str]:
        """List the serials of these kinds of standard, or of all."""
        return [serial for section in sections or Section for serial in getattr(self.file, section)]

    def find(self, section: Section, serial: str | None) -> Entry | None:
        """Return the standard with this serial, in whichever letter case, if there is one."""
        if (typed := self._serials.get((section, folded(serial or "")))) is None:
            return None
        if (section, typed) not in self._entries:
            table = getattr(self.file, section)[typed]
            self._entries[section, typed] = read_entry(self.path, section, typed, table)
        return self._entries[section, typed]

    def entry(self, section: Section, serial: str) -> Entry:
        """Return the standard with this serial. One that is not known is bad input."""
        if found := self.find(section, serial):
            return found
        raise BadInput(self.not_known(serial, section))

    def not_known(self, serial: str, section: Section | None = None) -> str:
        """Say that there is no such standard, and which one may have been meant."""
        meant = suggestion(serial, self.serials(section) if section else self.serials())
        cure = f"did you mean {meant}?" if meant else f"add it there, as [{section or 'KIND'}.SERIAL]"
        return f"there is no {section.noun if section else 'standard'} {shown(serial)} in {self.path}; {cure}"

    def entries(self) -> Iterator[Entry]:
        """Yield every standard, and then raise BadInput with the problems of those that have any."""
        problems: list[str] = []
        for section in Section:
            for serial in self.serials(section):
                try:
                    yield self.entry(section, serial)
                except BadInput as error:
                    problems += error.problems
        if problems:
            raise BadInput(*problems)
