"""A page printed to a PDF by the browser that is installed, so that it is the same as on paper."""

import io
import os
import re
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from pypdf import PdfReader, PdfWriter
from pypdf.errors import PyPdfError

from daq.system.browser import VARIABLE, browser_command

Paper = Literal["A4", "Letter"]

_LONGEST_S = 180
_OLDEST_CHROME = 131  # the first that prints what a page puts in its margins
_OPTIONS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--no-pdf-header-footer",
    # The page holds all that it needs, so the browser has no business on the network.
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


class Printer:
    """The browser. Making one raises OSError, which says what to install, if there is none."""

    def __init__(self, paper: Paper = "A4") -> None:
        self._paper = paper
        self._command = browser_command() or []
        if not self._command and (named := os.environ.get(VARIABLE)):
            raise OSError(f"{VARIABLE} is {named}, and there is no such program; mend it, or unset it")
        if not self._command:
            raise OSError(
                "a PDF needs Chrome, Edge or Chromium, and none was found; install one "
                f"(on Debian: sudo apt install chromium), or give its path in the variable {VARIABLE}"
            )

    def pdf(self, page: str, attachments: Mapping[str, bytes], folder: Path) -> bytes:
        """Print a page, and attach files by name.

        The page passes through `folder`, since a browser from a snap cannot read the temporary folder.
        """
        sized = page.replace("</head>", f"<style>@page {{ size: {self._paper}; }}</style></head>", 1)
        with tempfile.TemporaryDirectory(".new", "t90-", folder, ignore_cleanup_errors=True) as scratch:
            printed = self._print(sized, Path(scratch).absolute())
        try:
            reader = PdfReader(io.BytesIO(printed))
            self._require_page_numbers(reader)
            if not attachments:
                return printed
            writer, whole = PdfWriter(clone_from=reader), io.BytesIO()
            for name, content in attachments.items():
                writer.add_attachment(name, content)
            writer.write(whole)
        except PyPdfError as error:
            raise OSError(f"{self._command[0]} printed a damaged PDF ({error}); try again") from None
        return whole.getvalue()

    def _print(self, page: str, scratch: Path) -> bytes:
        source, target = scratch / "page.html", scratch / "page.pdf"
        source.write_bytes(page.encode())
        # With a profile of its own, it does not hand the job to a window that the user has open.
        with tempfile.TemporaryDirectory(prefix="t90-", ignore_cleanup_errors=True) as profile:
            files = f"--user-data-dir={profile}", f"--print-to-pdf={target}", source.as_uri()
            try:
                ended = subprocess.run(
                    [*self._command, *_OPTIONS, *files],
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=_LONGEST_S,
                )
            except subprocess.TimeoutExpired:
                raise OSError(f"{self._command[0]} printed nothing in {_LONGEST_S} s; try again") from None
        if not target.exists():
            said = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2][-300:]
            raise OSError(
                f"{self._command[0]} printed nothing ({said or f'exit status {ended.returncode}'}); "
                f"name another browser in the variable {VARIABLE}, or write an HTML page and print that"
            )
        return target.read_bytes()

    def _require_page_numbers(self, reader: PdfReader) -> None:
        """Refuse a browser that would drop the sheets' numbers without a word."""
        found = re.search(r"Skia/PDF m(\d+)", (reader.metadata and reader.metadata.producer) or "")
        if found and int(found[1]) < _OLDEST_CHROME:
            raise OSError(
                f"{self._command[0]} is of version {found[1]}, and leaves out the page numbers; "
                f"update it to {_OLDEST_CHROME} or later"
            )
