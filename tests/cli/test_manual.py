"""Whatever points to a page of the manual leads to it, also in an installed copy."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from daq import manual
from rigs.support import ROOT

FOLDERS = ("config", "daq", "drivers", "examples", "systemd", "windows")
# What the units and example files of 0.1.0 name. Users have copies of those.
RELEASED = "broker certificate comparison configuration dashboard deployment notifications thermometers"


def pointers(pattern):
    files = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.*") if path.suffix != ".pyc"]
    found = {name for path in files if path.is_file() for name in re.findall(pattern, path.read_bytes())}
    assert found
    return sorted(name.decode() for name in found)


def test_every_page_that_a_message_names_is_there():
    named = pointers(rb"""manual\.page\(['"]([^'"]+)""")
    assert [name for name in named if not manual.page(name).is_file()] == []


def test_every_page_that_a_comment_names_is_there():
    assert [name for name in pointers(rb"docs/[\w/-]+\.md") if not (ROOT / name).is_file()] == []


@pytest.mark.parametrize("name", RELEASED.split())
def test_a_page_is_found_by_its_released_path(t90, name):
    found = [Path(line) for line in t90("manual", f"docs/{name}.md").out.splitlines()]
    assert found
    assert all(path.is_file() and path.stem == name for path in found)


def test_a_merged_page_is_found_and_an_unknown_one_is_refused(t90):
    assert str(manual.page("reference/instruments")) in t90("manual", "docs/more-instruments.md").out
    outcome = t90("manual", "kettles")
    assert (outcome.status, str(manual.page("index")) in outcome.err) == (2, True)


def test_of_pages_with_one_name_the_guide_comes_first(t90):
    folders = [Path(line).parent.name for line in t90("manual", "register").out.splitlines()]
    assert folders == ["guides", "reference", "validation"]


def test_the_wheel_has_the_manual_and_all_that_it_links_to(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    asked = [sys.executable, "-m", "daq", "manual"]
    folder = Path(subprocess.check_output(asked, cwd=tmp_path, encoding="utf-8").strip())
    assert folder == tmp_path / "t90_manual/docs"
    assert len(list(folder.rglob("*.md"))) == len(list((ROOT / "docs").rglob("*.md")))
    for page in folder.rglob("*.md"):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
