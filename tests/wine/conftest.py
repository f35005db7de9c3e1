"""These tests run on Linux, and start the Windows t90 under Wine. `.ci/check-windows` builds that first."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def wine():
    """The command that runs a Windows program, in the folder that `.ci/windows-python` has built."""
    return Path(os.environ["T90_WINDOWS_PYTHON"], "run")
