import os
import shutil
from typing import NamedTuple

import pytest
from hypothesis import settings

from daq.cli import main
from tests.support import ROOT, Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def absent(what):
    """Skip the test, except in CI, where everything must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not here")


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or absent(name)


@pytest.fixture(scope="session")
def need():
    """need("chromium") is the path of that program, or skips the test."""
    return program


@pytest.fixture(scope="session")
def shared_data():
    """Real certificates and logs, which may not be copied into the repository."""
    data = ROOT.parent / "shared" / "data"
    return data if data.is_dir() else absent("../shared/data")


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(program("mosquitto"), tmp_path) as broker:
        yield broker


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def t90(capsys):
    """Run the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Outcome(end.value.code or 0, *capsys.readouterr())

    return run
