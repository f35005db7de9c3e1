"""t90 heats nothing, and leaves a readout as it found it."""

import contextlib
import shutil
import threading

import pytest

from drivers.operation.planning import problems
from drivers.simulators.simulation import simulating, steady
from rigs.support import ROOT, until
from tests.drivers.bench import (
    MICROK,
    OHMS,
    channel,
    connected,
    next_good,
    one_reading,
    scripted,
    settings_for,
)

ONE = {"a": channel()}
USERS_OWN = {
    "372": {"scan": ("5", 1), ("type", "1"): (1, 10, 1, 14, 0, 1), "emulating": 1},
    "1594a": {"1": "RAT"},
    "1560": {("conversion", "1"): "CVD"},
    "1529": {"stamped": False},
    "1502a": {"U": "K", "CU": ".5", "DU": "F"},
    "millik": {"input": "2", "range_ohm": 460, "wires": 3},
}


@pytest.mark.parametrize(("reference", "query"), [(None, "REF204? 100,1"), (205, "REF205? 400,1")])
async def test_the_range_of_a_microk_covers_its_internal_reference(reference, query):
    replies = {**MICROK, f"MEAS:FRES1:{query}": "2.5500000000E+001"}
    sample, _ = await one_reading(
        "microk", replies, channel(max_ohm=67, reference_input=reference), timeout_s=2
    )
    assert sample.r_ohm == 25.5


@pytest.mark.parametrize(
    ("model", "keys", "is_refused"),
    [
        ("microk", {}, True),  # 10 mW in its own 100 Ω
        ("microk", {"reference_input": 2, "reference_ohm": 25}, True),
        ("f18", {"reference_ohm": 100}, True),
        ("microk", {"reference_input": 201}, False),
        ("microk", {"allow_heating": True}, False),
    ],
)
def test_the_power_in_the_reference_is_limited(model, keys, is_refused):
    found = problems(settings_for(model), {"a": channel(max_ohm=1.1, current_ma=10, **keys)})
    assert ["reference resistor" in problem for problem in found] == [True] * is_refused


@pytest.mark.parametrize("model", ["372", "34401a", "1502a", "millik", "1529", "1560"])
async def test_another_instrument_at_the_address_is_sent_no_setting(model):
    async with scripted(model, {"*IDN?": "LSCI,MODEL336,LSA22VS,1.4"}, timeout_s=0.3) as bench:
        assert "wrong model" in (await bench.read()).detail
    assert bench.sent == ["*IDN?"]


@contextlib.asynccontextmanager
async def in_use(model):
    """A simulator with the user's settings, and a test of whether it holds them."""
    async with simulating(settings_for(model), ONE, {"a": steady(OHMS)}) as simulation:
        simulation.device.state |= USERS_OWN[model]
        yield simulation, lambda: USERS_OWN[model].items() <= simulation.device.state.items()


async def read_and_crash(settings, file):
    async with connected(settings, ONE, saved_settings_file=file) as bench:
        await next_good(bench)
        bench.instrument._closed = True
        await bench.instrument._link.close()


@pytest.mark.parametrize("model", USERS_OWN)
@pytest.mark.parametrize("crashes", [0, 2])
async def test_a_readout_gets_its_own_settings_back(monkeypatch, tmp_path, model, crashes):
    monkeypatch.setattr("drivers.operation.instrument._CONFIRM_S", 10)
    file = tmp_path / "saved/readout.json"
    async with in_use(model) as (simulation, is_as_found):
        for _ in range(crashes):
            await read_and_crash(simulation.settings, file)
        async with connected(simulation.settings, ONE, saved_settings_file=file) as bench:
            assert (await next_good(bench)).r_ohm == pytest.approx(OHMS, abs=1e-4)
            assert not is_as_found()
        await until(is_as_found, 5)
        assert not file.exists()


async def test_a_setting_chosen_since_a_crash_is_the_one_put_back(tmp_path):
    async with in_use("1560") as (simulation, _):
        await read_and_crash(simulation.settings, tmp_path / "saved.json")
        simulation.device.state["conversion", "1"] = "I90"
        async with connected(simulation.settings, ONE, saved_settings_file=tmp_path / "saved.json") as bench:
            await next_good(bench)
        await until(lambda: simulation.device.conversion("1") == "I90", 5)


async def test_settings_saved_by_a_release_are_put_back(tmp_path):
    file = tmp_path / "readout.json"
    shutil.copy(ROOT / "tests/fixtures/format-2/logs/station.saved/readout.json", file)
    async with in_use("1560") as (simulation, is_as_found):
        simulation.device.state["conversion", "1"] = "RES"
        async with connected(simulation.settings, ONE, saved_settings_file=file) as bench:
            await next_good(bench)
        await until(is_as_found, 5)


async def test_a_damaged_file_is_a_warning_and_is_kept(tmp_path):
    (file := tmp_path / "readout.json").write_text('{"HART,1560')
    async with in_use("1560") as (simulation, is_as_found):
        async with connected(simulation.settings, ONE, saved_settings_file=file) as bench:
            await next_good(bench)
            assert ["cannot be read" in warning for warning in bench.instrument.warnings] == [True]
        await until(is_as_found, 5)
    assert file.read_text() == '{"HART,1560'


async def test_a_disk_that_hangs_is_a_warning_and_holds_one_thread(monkeypatch, tmp_path):
    release, calls = threading.Event(), []
    monkeypatch.setattr("drivers.saved_settings._write", lambda *_: calls.append(1) or release.wait())
    async with in_use("372") as (simulation, is_as_found):
        async with connected(simulation.settings, ONE, saved_settings_file=tmp_path / "saved.json") as bench:
            await bench.instrument._saved.belong_to("")
            monkeypatch.setattr("drivers.saved_settings._DISK_S", 0.05)
            await next_good(bench)
            assert ["does not answer" in warning for warning in bench.instrument.warnings] == [True]
        await until(lambda: is_as_found() and calls == [1], 5)
    release.set()
