import pytest

from daq.station.loader import load_station
from drivers.catalogue import MODELS
from rigs.logs import logged
from rigs.stations import running
from rigs.support import until


@pytest.mark.parametrize("model", MODELS)
async def test_the_files_run_at_once_with_a_simulator(t90, tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    assert t90("init", "--model", model.upper()).status == 0
    assert "holds example values" in t90("check", "station.toml").err
    async with running(tmp_path / "station.toml"):
        first = (await until(lambda: logged(tmp_path / "logs")))[0]
    assert first["status"] == "ok"
    assert float(first["t90_c"]) == pytest.approx(25, abs=0.5)


def test_nothing_is_overwritten(t90, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thermometer.toml").write_text("mine")
    outcome = t90("init", "--model", "microk")
    assert (outcome.status, "exists already" in outcome.err) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("thermometer.toml", "mine")]


def test_an_unknown_model_gets_a_suggestion(t90):
    outcome = t90("init", "--model", "34401")
    assert (outcome.status, "did you mean '34401a'" in outcome.err) == (2, True)


@pytest.mark.parametrize(("model", "ratios"), [("microk", True), ("1594a", True), ("34401a", False)])
def test_an_industrial_sensor_is_offered_and_a_bridge_gets_a_resistor(
    t90, tmp_path, monkeypatch, model, ratios
):
    monkeypatch.chdir(tmp_path)
    assert t90("init", "--model", model, "--industrial").status == 0
    (channel,) = load_station(tmp_path / "station.toml").channels.values()
    assert (channel.certificate.cvd.r0_ohm, channel.resistor is not None) == (100, ratios)
