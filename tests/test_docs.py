"""The examples in the README and in docs/ are run, a page at a time, in a folder that has only config/."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from daq.cli.catalogue import COMMANDS
from daq.reading import FIELDS
from rigs.reference import GENERATED, PARTS, brought_up_to_date
from rigs.support import ROOT
from tests.surface import FILES, keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
INDEX = ROOT / "docs/index.md"
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def named(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def examples(page):
    """Each block that can be run: a named file, a console session or Python."""
    for name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        titled = re.match(r"# (\S+\.toml)\n", text) if language == "toml" else None
        if name or titled or language in ("console", "python"):
            yield name or (titled and titled[1]), language, text


def assert_shown(expected_lines, output):
    lines = [" ".join(line.split()) for line in output.splitlines()]
    for expected in filter(str.strip, expected_lines):
        pattern = ".*".join(re.escape(part.strip()) for part in " ".join(expected.split()).split("..."))
        assert any(re.search(pattern, line) for line in lines), f"{expected!r} is not in:\n{output}"


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=named)
def test_the_examples_do_what_the_page_shows(page, t90, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config", "config")
    settings_files = []
    for name, language, text in examples(page):
        if name:
            Path(name).write_text(text, encoding="utf-8")
            settings_files += [name] * (language == "toml")
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], check=True)
        else:
            for session in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, *expected = session.splitlines()
                program, *arguments = shlex.split(command, comments=True)
                assert program == "t90"
                outcome = t90(*arguments)
                assert expected or outcome.status == 0, outcome.err
                assert_shown(expected, outcome.out + outcome.err)
    for name in settings_files:
        outcome = t90("check", name)
        assert outcome.status == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_key_field_command_and_page_is_in_the_manual():
    """The generated lists hold every name, and so do not count."""
    manual = "\n".join(GENERATED.sub("", page.read_text(encoding="utf-8")) for page in PAGES)
    names = {
        *FIELDS,
        *(f"t90 {command}" for command in COMMANDS),
        *(key.rpartition(".")[2] for model in FILES.values() for key in keys(model)),
    }
    assert sorted(name for name in names if not re.search(rf"\b{name}\b", manual)) == []


@pytest.mark.parametrize("page", [page for page in PAGES[1:] if page != INDEX], ids=named)
def test_every_page_is_listed(page):
    index = page.parent.with_suffix(".md") if page.parent.name == "validation" else INDEX
    assert f"({page.relative_to(index.parent).as_posix()})" in index.read_text(encoding="utf-8")


def test_the_generated_parts_are_up_to_date():
    texts = {named(page): page.read_text(encoding="utf-8") for page in PAGES}
    assert sorted(part for text in texts.values() for _, part, _ in GENERATED.findall(text)) == sorted(PARTS)
    stale = [name for name, text in texts.items() if brought_up_to_date(text) != text]
    assert stale == [], "run python -m rigs.reference"
