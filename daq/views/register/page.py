"""The register's page, filled in from its template."""

from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from daq.register.file import Register
from daq.register.standing import Standing
from daq.views.register import wording
from daq.views.register.plots import plots_of


def page(register: Register, standings: Sequence[Standing], today: date) -> str:
    """Return one file that fetches nothing and runs no script."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    laboratory = register.file.laboratory
    return templates.get_template("register.html").render(
        laboratory=laboratory and laboratory.name,
        standings=standings,
        today=today,
        say=wording,
        plots_of=plots_of,
        version=version("t90-daq"),
    )
