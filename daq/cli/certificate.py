"""`t90 certificate`: calibrations and their job in, the documents to hand over out."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.certificates.content import Content, content_of
from daq.cli.batch import Batch
from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.job import load_job
from daq.files.output import all_or_none
from daq.files.text import warn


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
) -> None:
    """Write calibration certificates, as pages to print and for machines."""
    try:
        from daq.views.certificate.delivery import Delivery
    except ModuleNotFoundError as error:
        raise SystemExit(f"{error.name} is missing; run pip install '.[views]' in t90's checkout") from None
    sources = _thermometer_files(thermometers)
    several = len(sources) > 1 or thermometers[0].is_dir()
    delivery, typed, batch = Delivery(output, dcc, pdf, paper, several), load_job(job), Batch(len(sources))
    today = typed.day_of(datetime.now(UTC))
    if typed.replaces and len(sources) > 1:
        raise BadInput(f"{job}: replaces: one certificate replaces one other; give one thermometer file")
    for place, source in enumerate(sources, 1):
        with batch.attempt(str(source)):
            number = f"{typed.number}-{place}" if typed.number and len(sources) > 1 else typed.number
            content = content_of(load_thermometer(source), typed.model_copy(update={"number": number}), today)
            files = delivery.files(content)
            with all_or_none(files.paths):
                for path, data in delivery.documents(content, files).items():
                    path.write_bytes(data)
            _tell(content, files.paths)
    batch.finish("certificate")


def _thermometer_files(paths: list[Path]) -> list[Path]:
    """List each file once, and for a folder the files in it."""
    found: dict[Path, Path] = {}
    for path in paths:
        files = sorted(path.glob("*.toml")) if path.is_dir() else [path]
        if not files:
            raise BadInput(f"{path}: there is no thermometer file in this folder; check its name")
        found |= {file.resolve(): file for file in files}
    return list(found.values())


def _tell(content: Content, paths: list[Path]) -> None:
    from daq.views.certificate import wording

    print(f"Wrote {' and '.join(map(str, paths))}")
    if content.draft:
        print("It is a DRAFT:", *content.draft, sep="\n  ")
    if content.specification:
        print(f"Class {content.job.tolerance_class}: {wording.verdict(content)}")
    for warning in content.warnings:
        warn(f"warning: {warning}")
