"""Commands give the same results where polars is absent, or too new for the processor."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from rigs.saved_tables import CASES
from rigs.support import T90

STAND_INS = {
    "pip install polars": "raise ImportError",
    "polars[rtcompat]": "import os, warnings\n"
    "warnings.warn('Missing required CPU features.', RuntimeWarning)\n"
    "os._exit(132)  # as an illegal instruction would",
}


@pytest.fixture
def log(saved):
    values = [*(109.7351 + 1e-5 * math.sin(i * i) for i in range(60)), 1e4, "OVLD"]
    return saved("time,R\n" + "".join(f"{1741942800 + 60 * i},{r}\n" for i, r in enumerate(values)))


def without_polars(cure, *arguments):
    Path("polars.py").write_text(STAND_INS[cure])
    folders = os.pathsep.join([str(Path.cwd()), *sys.path])
    done = subprocess.run(
        [T90, *arguments], capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONPATH": folders}
    )
    assert (done.returncode, done.stderr.count(cure)) == (0, 1), done.stderr
    return done.stdout


def test_json_in_batches_is_what_the_rows_give_one_by_one(t90, log):
    arguments = "convert", CASES / "pt100.toml", "--file", log, "--json", "--budget"
    lines = without_polars("pip install polars", *arguments).splitlines()
    assert len(lines) == 61
    for line, other in zip(t90(*arguments).out.splitlines(), lines, strict=True):
        found, expected = json.loads(line), json.loads(other)
        assert list(found) == list(expected)
        assert found.pop("budget_mk") == pytest.approx(expected.pop("budget_mk"), abs=2e-7)
        assert found == pytest.approx(expected, abs=2e-7)


@pytest.mark.parametrize("own", [False, True], ids=["another program's log", "one of t90's"])
def test_a_report(t90, log, own):
    source = [log, "--thermometer", CASES / "pt100.toml"]
    if own:
        t90("convert", source[2], "--file", log, "--output", "own.csv")
        source = ["own.csv"]
    found = without_polars("polars[rtcompat]", "report", *source, "--json")
    [period], [expected] = (
        json.loads(text)["stable_periods"] for text in (found, t90("report", *source, "--json").out)
    )
    assert period == pytest.approx(expected, abs=1e-6)
