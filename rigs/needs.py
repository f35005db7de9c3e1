"""Programs and data that a test needs, and that a computer may lack."""

import os
import shutil
import sys

import pytest


def absent(what):
    """Skip the test, except in CI, where everything must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not here")


def posix_only(what):
    """Mark a test that needs something which Windows lacks."""
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows has no {what}")


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or absent(name)


def dcc_rules():
    """Load PTB's rules for a DCC."""
    if sys.platform == "win32":
        pytest.skip("Saxon, which checks PTB's rules, ends the process under Wine")
    from dcclib.validation import SchematronValidator

    return SchematronValidator.for_dcc()
