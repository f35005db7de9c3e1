"""What the commands that carry out a run share: signals, progress on the terminal, and the exit status."""

import asyncio
import json
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from daq.errors import BadInput
from daq.files.text import warn
from daq.runs.engine import Run
from daq.runs.folder import Folder
from daq.runs.laboratory import Laboratory
from daq.runs.record import POINTS_FILE, Record
from daq.service import process
from daq.system.signals import listening
from daq.views.progress import progress_display

logger = logging.getLogger("t90")

PlanFile = Annotated[Path, typer.Argument(help="The plan file.")]
Output = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run's folder: a new one, or one to resume in.")
]


def require_output(output: Path | None, check: bool) -> None:
    """Refuse a run that has no folder. Only a check can do without one."""
    if output is None and not check:
        raise BadInput("--output: missing; name a folder for the run's record and its points")


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        logger.info("%s", line)


def carry_out(
    run: Run[Record],
    laboratory: Laboratory,
    folder: Folder[Record],
    result_lines: Callable[[Record, Path], list[str]],
    findings: Callable[[Record], dict[str, Any]] | None,
    with_typing: bool = False,
) -> None:
    """Do what is left of a run, and print its result: as lines, or with `findings` as JSON.

    It exits with 1 unless it has finished.
    """
    record = folder.record

    def conclude() -> None:
        if findings:
            print(json.dumps(findings(record)), flush=True)
        else:
            print(*result_lines(record, folder.path / POINTS_FILE), sep="\n", flush=True)
        if record.state != "finished":
            if findings:
                warn(record.message or "")
            raise typer.Exit(1)

    async def keep_showing() -> NoReturn:
        with progress_display(with_typing) as show:
            while True:
                await asyncio.sleep(0.25)
                show(run.progress())

    async def go() -> None:
        showing = asyncio.create_task(keep_showing())
        try:
            with listening(run.stop, laboratory.reload, guarding=True):
                await run.carry_out()
        except Exception:
            tell([run.ending] if run.ending else [])  # what became of the bench matters most
            raise
        finally:
            showing.cancel()
            await asyncio.wait([showing])
        conclude()

    if record.is_over:
        warn(f"{folder.path}: this run is over, and is not repeated; give another --output for a new one")
        folder.restore_table()
        conclude()
    else:
        process.run(go())
