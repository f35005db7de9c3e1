"""The page and the DCC, filled in from their templates."""

import base64
import operator
import re
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import FileSystemLoader, StrictUndefined, TemplateError, TemplateSyntaxError
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from daq.certificates.bound import bound_of
from daq.certificates.content import Content
from daq.certificates.rounding import rounded_up
from daq.errors import BadInput
from daq.files.dcc import vocabulary
from daq.files.settings import read_text
from daq.files.text import open_bytes
from daq.views.certificate import digits, wording
from daq.views.certificate.plot import plot

_MOST_LOGO_BYTES = 2_000_000
_PICTURES = {rb"\x89PNG": "image/png", rb"\xff\xd8\xff": "image/jpeg", rb"(?s).{0,2000}<svg": "image/svg+xml"}


def page(content: Content) -> str:
    """Write the page. Whatever the template, the sheets' numbering and the marks of a draft stay t90's."""
    templates, values, curve = _templates(), _values(content), content.results.curve
    values |= {
        "plot": curve and plot(content.results.points, curve),
        "logo": content.job.logo and _logo(content.job.logo),
    }
    if path := content.job.template:
        try:
            body = templates.from_string(read_text(path)).render(values)
        except TemplateSyntaxError as error:
            raise BadInput(f"{path}: line {error.lineno}: {error.message}") from None
        except (TemplateError, TypeError, ValueError, ArithmeticError, RecursionError) as error:
            raise BadInput(f"{path}: it cannot be filled in: {error}") from None
    else:
        body = templates.get_template("certificate.html").render(values)
    return templates.get_template("sheets.html").render(values, body=Markup(body))


def dcc(content: Content) -> str:
    release = re.sub(r"\.?[^\d.].*", "", version("t90-daq"))  # PTB's rules allow numbers only
    curve = content.results.curve
    bound = curve and bound_of(curve.thermometer, content.job.least_u_mk)
    text = (
        _templates()
        .get_template("dcc.xml")
        .render(_values(content), vocabulary=vocabulary, bound=bound, release=release)
    )
    return re.sub(r"\n\s*\n", "\n", text) + "\n"


def _templates() -> SandboxedEnvironment:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    templates = SandboxedEnvironment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"plain": _plain, "number": _number, "coefficient": _coefficient}
    templates.filters |= {"css": _css_string, "maths": _maths, "kelvin": _kelvin, "from_mk": _from_mk}
    templates.filters |= {"exact": digits.exact, "rounded_up": rounded_up, "negative": operator.neg}
    return templates


def _values(content: Content) -> dict[str, Any]:
    results = content.results
    return {
        "content": content,
        "results": results,
        "job": content.job,
        "serial": results.serial,
        "curve": results.curve,
        "its90": bool(results.curve and results.curve.its90),
        "display": results.sensor == "display",
        "points": [digits.printed_point(point, results.has_ohms) for point in results.points],
        "decisions": list(
            map(digits.printed_decision, content.conformity.points if content.conformity else ())
        ),
        "changes": list(map(digits.printed_change, content.changes.points if content.changes else ())),
        "working": results.working_current,
        "heated": digits.printed_heatings(results),
        "table": digits.printed_table(results.curve) if results.curve else [],
        "say": wording,
        "version": version("t90-daq"),
    }


def _logo(path: Path) -> str:
    """Embed the logo for an <img>, where a picture can neither run a script nor fetch anything."""
    with open_bytes(path) as file:
        picture = file.read(_MOST_LOGO_BYTES + 1)
    if len(picture) > _MOST_LOGO_BYTES:
        raise BadInput(f"{path}: larger than 2 MB, the limit for a logo")
    for start, kind in _PICTURES.items():
        if re.match(start, picture):
            return f"data:{kind};base64,{base64.b64encode(picture).decode()}"
    raise BadInput(f"{path}: a logo must be a PNG, JPEG or SVG picture")


def _plain(value: Decimal | float | None) -> str:
    """Write a number for a machine."""
    return "NaN" if value is None else f"{value if isinstance(value, Decimal) else digits.exact(value):f}"


def _number(value: Decimal | float | None, sign: str = "") -> str:
    """Write a number for a person."""
    return "–" if value is None else (sign * (value > 0) + _plain(value)).replace("-", "−")


def _coefficient(value: float) -> str:
    """Write a coefficient as it is typed into a readout."""
    return f"{digits.exact(value).normalize():E}" if value else "0"


def _kelvin(t90_c: Decimal) -> Decimal:
    return t90_c + Decimal("273.15")


def _from_mk(value: Decimal | None) -> Decimal | None:
    return None if value is None else value.scaleb(-3)


def _css_string(text: str) -> Markup:
    return Markup('"' + re.sub(r"[^A-Za-z0-9 ]", lambda found: f"\\{ord(found[0]):06x} ", text) + '"')


def _maths(latex: str) -> Markup:
    """Turn one of t90's own formulas into HTML."""
    text = re.sub(r"(?<![\w\\{])[A-Za-z](?![A-Za-z])", r"<i>\g<0></i>", latex.replace("-", " − "))
    text = re.sub(r"_\{?(\w+)\}?", r"<sub>\1</sub>", re.sub(r"\^(\d)", r"<sup>\1</sup>", text))
    return Markup(text.replace("\\", ""))
