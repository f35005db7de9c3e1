"""What `import daq` offers, what it loads, and its docstrings' examples."""

import doctest
import inspect
import pkgutil
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

import daq
from rigs.stations import channel, started, write_station
from rigs.support import ROOT, T90

FUNCTIONS = [name for name in daq.__all__ if inspect.isfunction(getattr(daq, name))]


def test_importing_it_loads_no_library():
    code = "import sys, daq; daq.BadInput, dir(daq); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split())
    assert not loaded & {"numpy", "pydantic", "polars"}


def test_no_module_can_take_the_place_of_a_name():
    assert not {each.name for each in pkgutil.iter_modules(daq.__path__)} & set(daq.__all__)
    assert not hasattr(daq, "read_logs")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_in_each_docstring_runs(name, folder, cells, request):
    shutil.copytree(ROOT / "tests/fixtures/format-2/logs", "logs")
    shutil.copytree(cells, "cells")
    names = {"daq": daq}
    with ExitStack() as stack:
        if name == "follow":
            port = request.getfixturevalue("mosquitto").port
            station = write_station(
                folder, channel("bath", interval_s=0.2), "[log]\ndirectory='live'", port=port
            )
            stack.enter_context(
                started(
                    T90, "run", station, "--simulate", stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL
                )
            )
            names["address"] = f"127.0.0.1:{port}"
        examples = doctest.DocTestParser().get_doctest(
            inspect.getdoc(getattr(daq, name)), names, name, None, 0
        )
        said = []
        outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
            examples, out=said.append
        )
    assert outcome.attempted
    assert not outcome.failed, "".join(said)
