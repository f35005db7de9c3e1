"""`t90 register`: the state of the laboratory's standards, and the certificates that relied on one."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.extras import needing
from daq.cli.options import iso_date
from daq.errors import BadInput
from daq.files.output import all_or_none
from daq.files.settings import suggestion
from daq.files.text import warn
from daq.register.checks import Charts
from daq.register.file import Register
from daq.register.issued import recall
from daq.register.numbering import folded
from daq.register.standing import Standing
from daq.register.tables import Section
from daq.system import clock
from daq.views.register import records, wording

_MOST_LISTED = 20


def command(
    file: Annotated[Path, typer.Argument(help="The register, such as register.toml.")],
    used: Annotated[
        str | None, typer.Option(metavar="SERIAL", help="List the certificates that relied on this standard.")
    ] = None,
    since: Annotated[
        date | None,
        typer.Option(parser=iso_date, metavar="YYYY-MM-DD", help="Only those for work on or after this day."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="Also a new page with the plots, F.html or F.pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Show each standard's due date, drift and state. Exit with 1 if one is overdue or out of control."""
    if since and used is None:
        raise BadInput("--since limits the list that --used gives; give both")
    if output and used is not None:
        raise BadInput("--output writes the page of the standards, and --used lists certificates; give one")
    register = Register(file)
    if used is None:
        _show(register, output, as_json)
    else:
        _recall(register, used, since, as_json)


def _show(register: Register, output: Path | None, as_json: bool) -> None:
    today, charts = clock.today(), Charts(register)
    standings = [Standing(entry, charts.of(entry), today) for entry in register.entries()]
    if not standings:
        warn(f"{register.path}: it has no standard yet; add a table such as [resistors.SERIAL]")
    if output:
        _write_page(register, standings, today, output)
    if as_json:
        print(json.dumps({"day": str(today), "standards": list(map(records.standing_record, standings))}))
    else:
        print(*wording.standing_lines(standings), *([f"Wrote {output}"] if output else []), sep="\n")
    if any(each.needs_action for each in standings):
        raise typer.Exit(1)


def _write_page(register: Register, standings: list[Standing], today: date, output: Path) -> None:
    with needing("views"):
        from daq.views.pdf import Printer
        from daq.views.register.page import page
    with all_or_none([output]):
        text, is_pdf = page(register, standings, today), output.suffix.lower() == ".pdf"
        output.write_bytes(Printer().pdf(text, {}, output.parent) if is_pdf else text.encode())


def _recall(register: Register, serial: str, since: date | None, as_json: bool) -> None:
    section = next((each for each in Section if folded(serial) in map(folded, register.serials(each))), None)
    found = recall(register.certificates_path, serial, since, section.kind if section else None)
    known = [*register.serials(), *sorted(found.serials)]
    if folded(serial) not in map(folded, known):  # an empty list would pass for "nothing to recall"
        longer = (each for each in known if folded(serial) in folded(each))
        meant = next(longer, None) or suggestion(serial, known)
        cure = f"did you mean {meant}?" if meant else "check its serial"
        raise BadInput(
            f"--used: neither {register.path} nor a certificate has the standard {serial!r}; {cure}"
        )
    if not register.certificates_path.exists():
        warn(f"{register.certificates_path} does not exist, so no certificate has been recorded here")
    if section and found.undecided:
        more = len(found.undecided) - _MOST_LISTED
        warn(
            f"these certificates do not give the {section.noun}'s serial, so they too may have relied on "
            f"{serial}: {', '.join(found.undecided[:_MOST_LISTED])}"
            + (f", and {more} more that --json lists" if more > 0 else "")
        )
    if as_json:
        certificates = list(map(records.recalled_record, found.certificates))
        asked = {"serial": serial, "since": since and str(since)}
        print(json.dumps(asked | {"certificates": certificates, "undecided": found.undecided}))
        return
    count = len(found.certificates)
    total = f"{count} certificate{'s' * (count != 1)} relied on {serial}{f' since {since}' if since else ''}."
    print("\n".join([*(wording.recall_lines(found.certificates) if count else []), total]))
