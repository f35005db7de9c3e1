"""Which files a certificate goes into, and what each of them holds."""

from pathlib import Path
from typing import NamedTuple

from daq.certificates.content import Content
from daq.errors import BadInput
from daq.files.output import file_stem, make_folder
from daq.views.certificate import documents
from daq.views.pdf import Paper, Printer


class Files(NamedTuple):
    """The files of one certificate. Its page is HTML or a PDF."""

    page: Path
    dcc: Path | None

    @property
    def paths(self) -> list[Path]:
        return [self.page, self.dcc] if self.dcc else [self.page]


class Delivery:
    """What `--output`, `--dcc` and `--pdf` ask for. In a batch, the first two are folders."""

    def __init__(self, output: Path, dcc: Path | None, pdf: bool, paper: Paper, several: bool) -> None:
        suffix = "" if output.is_dir() else output.suffix.lower()
        self._output, self._dcc, self._taken = output, dcc, set[str]()
        self._is_batch = several or output.is_dir() or (pdf and suffix != ".pdf")
        if self._is_batch and suffix in (".pdf", ".html", ".htm"):
            raise BadInput(
                f"--output {output}: each thermometer gets its own file; name a folder, with --pdf for PDFs"
                if several
                else f"--output {output}: --pdf writes no HTML; end the name in .pdf, or name a folder"
            )
        if self._is_batch and dcc and dcc.suffix.lower() == ".xml":
            raise BadInput(f"--dcc {dcc}: where --output is a folder, so is --dcc; it may be the same one")
        if dcc == output and not self._is_batch:
            raise BadInput("--output and --dcc name the same file; give each its own")
        self._printer = Printer(paper) if pdf or suffix == ".pdf" else None

    def files(self, content: Content) -> Files:
        """Name the files. A batch's are named by serial, so that running it twice issues nothing twice."""
        if not self._is_batch:
            return Files(self._output, self._dcc)
        for folder in filter(None, (self._output, self._dcc)):
            make_folder(folder)
        stem = file_stem(content.results.serial, self._taken) + ".draft" * bool(content.draft)
        page = self._output / f"{stem}.{'pdf' if self._printer else 'html'}"
        return Files(page, self._dcc and self._dcc / f"{stem}.xml")

    def documents(self, content: Content, files: Files) -> dict[Path, bytes]:
        page = documents.page(content)
        dcc = {files.dcc: documents.dcc(content).encode()} if files.dcc else {}
        if not self._printer:
            return {files.page: page.encode(), **dcc}
        attachments = {path.name: data for path, data in dcc.items()}
        return {files.page: self._printer.pdf(page, attachments, files.page.parent), **dcc}
