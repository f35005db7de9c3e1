"""`t90 manual`: finding a page."""

from pathlib import PureWindowsPath
from typing import Annotated

import typer

from daq import manual
from daq.errors import BadInput

_MERGED = {"more-instruments": "instruments"}


def command(
    page: Annotated[
        str | None,
        typer.Argument(help="A page's name, such as broker. A path from an earlier release works too."),
    ] = None,
) -> None:
    """Print where the manual is on this computer, or the pages that have this name."""
    if page is None:
        print(manual.FOLDER)
        return
    # Files from an earlier release name a page without its present folder, so only the name counts.
    name = PureWindowsPath(page).stem.lower()
    found = [path for path in sorted(manual.FOLDER.rglob("*.md")) if path.stem == _MERGED.get(name, name)]
    if not found:
        raise BadInput(f"the manual has no page {page!r}; all are listed in {manual.page('index')}")
    found.sort(key=lambda path: path.is_relative_to(manual.FOLDER / "explanation"))  # how to use it, first
    print(*found, sep="\n")
