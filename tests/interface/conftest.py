import shutil
import warnings

import numpy as np
import pytest

import daq
from rigs.curves import phase_change, sampled
from rigs.logged_station import bridge, logged, write_channel
from rigs.stations import THERMOMETER
from rigs.support import ROOT


@pytest.fixture(scope="session")
def cells(tmp_path_factory):
    """The log of one SPRT in a water cell, and then on a tin freeze."""
    directory, random = tmp_path_factory.mktemp("station") / "cells", np.random.default_rng(1)
    time, converter = np.arange(0, 3600, 10.0), bridge()
    readings = logged(converter, "a-water", time, 0.01 + random.normal(0, 3e-5, len(time)))
    write_channel(directory, "a-water", converter, readings, cell={"substance": "H2O", "expanded_u_mk": 0.2})
    (time, offset), converter = sampled(random, *phase_change("freeze", 7200, 1e-5)[:2], 10, 0.03), bridge()
    readings = logged(converter, "b-tin", time + 4000, 231.928 + offset)
    write_channel(directory, "b-tin", converter, readings, cell={"substance": "Sn", "expanded_u_mk": 0.6})
    return directory


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, capsys):
    """A user's folder. No test here may leave anything printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config", "config")
    (tmp_path / "sprt.toml").write_text(THERMOMETER, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", daq.Remark)
        yield tmp_path
    assert capsys.readouterr() == ("", "")
