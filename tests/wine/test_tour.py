"""The manual's tour on Windows, and the same files from the same points on both systems."""

import re
import shlex
import shutil
import subprocess

import pytest

from rigs.support import ROOT, T90
from tests.test_docs import assert_shown, examples

NUMBER = re.compile(r"(?<![\w.])(-?\d+\.\d+(?:e[-+]?\d+)?)")


def run(folder, *command):
    ended = subprocess.run(command, cwd=folder, input=b"", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert ended.returncode == 0, ended.stdout
    return ended.stdout.decode()


def test_the_tour_gives_what_it_gives_on_linux(tmp_path, wine):
    windows, linux = tmp_path / "windows", tmp_path / "linux"
    shutil.copytree(ROOT / "config", windows / "config")
    commands = []
    for _, _, text in examples(ROOT / "docs/tour.md"):
        for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            command, *expected = session.splitlines()
            commands.append(arguments := shlex.split(command)[1:])
            assert_shown(expected, run(windows, wine, "t90", *arguments))

    for folder in ("config", "rehearsal"):
        shutil.copytree(windows / folder, linux / folder)
    for arguments in commands:
        if arguments[0] in ("report", "calibrate", "certificate", "import"):
            run(linux, T90, *arguments)
    assert not [path for path in windows.rglob("*.*") if path.is_file() and b"\r\n" in path.read_bytes()]
    for name in ("p1.toml", "certificate.html", "certificate.xml", "customer.toml"):
        here, there = (NUMBER.split((folder / name).read_bytes().decode()) for folder in (linux, windows))
        assert there[::2] == here[::2], name
        # The two systems' libraries may round a fit's last digits differently.
        assert list(map(float, there[1::2])) == pytest.approx(
            list(map(float, here[1::2])), rel=1e-9, abs=1e-18
        )


def test_a_time_zone_is_known_by_its_name(tmp_path, wine):
    shutil.copy(ROOT / "config/pt100.toml", tmp_path)
    (tmp_path / "log.csv").write_text("time,R (ohm)\n2026-01-15 12:00:00,110\n2026-07-15 12:00:00,110\n")
    run(
        tmp_path,
        wine,
        "t90",
        "convert",
        "pt100.toml",
        "--file",
        "log.csv",
        "--time-zone",
        "Europe/Berlin",
        "--output",
        "t.csv",
    )
    assert re.findall(r"T(\d\d):00:00", (tmp_path / "t.csv").read_text()) == ["11", "10"]
