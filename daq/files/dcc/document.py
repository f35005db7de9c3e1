"""A DCC file as a tree of elements. Nothing is fetched, and no entity is expanded."""

import re
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.text import open_bytes

NAMESPACES = {
    "dcc": "https://ptb.de/dcc",
    "si": "https://ptb.de/si",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
}
MOST_BYTES = 20_000_000  # a DCC may carry its PDF
MOST_DEPTH = 64
MOST_ELEMENTS = 200_000

_PREFIXES = {namespace: prefix for prefix, namespace in NAMESPACES.items()}


def read_document(path: Path) -> Element:
    """Return the root. Elements are named like `dcc.item` and `si.real`, whichever prefixes the file uses."""
    with open_bytes(path) as file:
        content = file.read(MOST_BYTES + 1)
    try:
        if len(content) > MOST_BYTES:
            raise BadInput("it is larger than 20 MB, the limit for a DCC")
        root = _Parser().tree(content)
        _check_kind(root)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise BadInput(f"{path}: it cannot be read as XML ({error}); ask for the certificate again") from None
    return root


class _Parser:
    def __init__(self) -> None:
        self._builder = TreeBuilder()
        self._depth = self._count = 0

    def tree(self, content: bytes) -> Element:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype  # only a DOCTYPE can declare an entity
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._builder.data
        parser.Parse(content, True)
        return self._builder.close()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._count += 1
        if self._depth > MOST_DEPTH:
            raise BadInput(f"its elements are nested more than {MOST_DEPTH} deep, the limit for a DCC")
        if self._count > MOST_ELEMENTS:
            raise BadInput(f"it has more than {MOST_ELEMENTS:,} elements, the limit for a DCC")
        self._builder.start(_tag(name), attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._builder.end(_tag(name))


def _refuse_doctype(*_: object) -> NoReturn:
    raise BadInput("it has a DOCTYPE, which no DCC needs; t90 expands no entities, so remove it")


def _tag(name: str) -> str:
    namespace, _, local = name.rpartition(" ")
    return f"{_PREFIXES.get(namespace, 'other')}.{local}"


def _check_kind(root: Element) -> None:
    if root.tag != "dcc.digitalCalibrationCertificate":
        found = shown(root.tag.partition(".")[2])
        raise BadInput(f"it is no DCC: its root is {found}, and not PTB's digitalCalibrationCertificate")
    version = root.get("schemaVersion", "")
    if not re.match(r"3\.\d", version.strip()):
        raise BadInput(f"its schema version is {shown(version)}; t90 reads 3.0 and the later versions of 3")


def text(element: Element | None, path: str = ".") -> str:
    """Return an element's text on one line. It is empty where there is none."""
    found = None if element is None else element.find(path)
    return "" if found is None else " ".join((found.text or "").split())


def words(element: Element | None, path: str) -> str:
    """Return a name or a description: in English if it is there, and else in the first language."""
    contents = [] if element is None else element.findall(f"{path}/dcc.content")
    return text(min(contents, key=lambda each: each.get("lang") != "en", default=None))


def ref_types(element: Element) -> list[str]:
    return element.get("refType", "").split()


def marked(element: Element, tag: str, ref_type: str) -> list[Element]:
    """Return the elements of one kind, at any depth, that have this among their refTypes."""
    return [each for each in element.iter(tag) if ref_type in ref_types(each)]
