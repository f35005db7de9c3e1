"""`t90 certificate`: calibrations and their job in, the documents to hand over out."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq import manual
from daq.certificates.calibrated import Calibrated, load_calibrated
from daq.certificates.content import Content, content_of
from daq.certificates.registered import Issuer
from daq.cli.batch import Batch
from daq.cli.extras import needing
from daq.errors import BadInput
from daq.files.job import Job, load_job
from daq.files.kinds import Kind, kind_of
from daq.files.output import all_or_none
from daq.files.text import warn
from daq.register.file import Register
from daq.register.issued import issuing
from daq.system.files import replace_file


def command(
    thermometers: Annotated[
        list[Path], typer.Argument(help="Thermometer files that t90 calibrate wrote, or a folder of them.")
    ],
    job: Annotated[Path, typer.Option(help="The job file: the number, the laboratory and the customer.")],
    output: Annotated[Path, typer.Option(help="The new page, F.html or F.pdf. For a batch, a folder.")],
    dcc: Annotated[
        Path | None, typer.Option(help="Also a new Digital Calibration Certificate. For a batch, a folder.")
    ] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write a batch as PDFs.")] = False,
    paper: Annotated[Literal["A4", "Letter"], typer.Option(case_sensitive=False, help="Of a PDF.")] = "A4",
    earlier: Annotated[
        list[Path] | None,
        typer.Option(help="Show the change since this calibration. A batch takes several, or a folder."),
    ] = None,
) -> None:
    """Write calibration certificates, as pages to print and for machines."""
    with needing("views"):
        from daq.views.certificate.delivery import Delivery
    sources = _thermometer_files(thermometers)
    several = len(sources) > 1 or thermometers[0].is_dir()
    delivery, typed, batch = Delivery(output, dcc, pdf, paper, several), load_job(job), Batch(len(sources))
    today = typed.day_of(datetime.now(UTC))
    if typed.replaces and len(sources) > 1:
        raise BadInput(f"{job}: replaces: one certificate replaces one other; give one thermometer file")
    before = [load_calibrated(path) for path in _earlier_files(earlier or [], sources)]
    with _issuer(typed, job) as issuer:
        for place, source in enumerate(sources, 1):
            with batch.attempt(str(source)):
                number = f"{typed.number}-{place}" if typed.number and len(sources) > 1 else typed.number
                own = typed.model_copy(update={"number": number})
                calibrated = load_calibrated(source)
                then = _earlier_of(calibrated.serial, before, required=len(sources) == 1)
                content = (issuer.content if issuer else content_of)(calibrated, own, today, then)
                files = delivery.files(content)
                with all_or_none(files.paths):
                    documents = delivery.documents(content, files)
                    if issuer and not content.draft:
                        issuer.record(content, documents)
                    for path, data in documents.items():
                        replace_file(path, data)
                _tell(content, files.paths, recorded=bool(issuer and not content.draft))
    batch.finish("certificate")


@contextmanager
def _issuer(job: Job, path: Path) -> Iterator[Issuer | None]:
    if job.register_file is None:
        if (unused := path.with_name("register.toml")).exists():
            cure = f'add register = "{unused.name}" to the job'
            warn(f"warning: {unused} is not used, so nothing is recorded; {cure}")
        yield None
        return
    register = Register(job.register_file)
    with issuing(register.certificates_path) as numbers:
        if not register.certificates_path.exists():
            warn(f"note: {register.certificates_path} does not exist yet, so no number counts as used")
        yield Issuer(register, numbers)


def _thermometer_files(paths: list[Path]) -> list[Path]:
    """List each file once, and for a folder the files in it."""
    found: dict[Path, Path] = {}
    for path in paths:
        files = sorted(filter(_may_be_one, path.glob("*.toml"))) if path.is_dir() else [path]
        if not files:
            raise BadInput(f"{path}: there is no thermometer file in this folder; check its name")
        found |= {file.resolve(): file for file in files}
    return list(found.values())


def _earlier_files(paths: list[Path], sources: list[Path]) -> list[Path]:
    files = _thermometer_files(paths)
    if both := {file.resolve() for file in files} & {source.resolve() for source in sources}:
        raise BadInput(f"--earlier: {min(both)} is the calibration to certify; give the one before it")
    return files


def _earlier_of(serial: str, calibrations: list[Calibrated], required: bool) -> Calibrated | None:
    own = [each for each in calibrations if each.serial == serial]
    if len(own) > 1:
        raise BadInput(f"--earlier: {len(own)} of its files are of {serial}; give one")
    if calibrations and not own:
        if required:
            raise BadInput(
                f"--earlier: it is of {calibrations[0].serial}, and not of {serial}; give that one's"
            )
        warn(f"warning: --earlier has no file of {serial}, so its certificate shows no change")
    return own[0] if own else None


def _may_be_one(path: Path) -> bool:
    """Say whether a file may be a thermometer's. An unreadable one is kept, for the batch to tell of."""
    try:
        return kind_of(path) is Kind.THERMOMETER
    except BadInput:
        return True


def _tell(content: Content, paths: list[Path], recorded: bool) -> None:
    from daq.views.certificate import wording

    print(
        f"Wrote {' and '.join(map(str, paths))}" + (f", recorded as {content.job.number}" if recorded else "")
    )
    if content.draft:
        print("It is a DRAFT:", *content.draft, sep="\n  ")
        print(f"What a final certificate needs is in {manual.page('reference/certificate')}")
    if content.conformity:
        job = content.job
        tolerance = (
            f"Class {job.tolerance_class}" if job.tolerance_class else f"Tolerance of {job.tolerance_k:g} K"
        )
        print(f"{tolerance}: {wording.verdict(content)}")
    for warning in content.warnings:
        warn(f"warning: {warning}")
