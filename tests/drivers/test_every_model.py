"""One contract for all models."""

import json

import pytest

from drivers.catalogue import MODELS
from drivers.operation.planning import problems
from drivers.simulators.catalogue import DEVICES
from rigs.support import ROOT, until
from tests.drivers.bench import OHMS, settings_for, simulated, usual_channel

every_model = pytest.mark.parametrize("model", MODELS)


def ohms_of(sample):
    assert sample.status == "ok", sample.detail
    assert (sample.r_ohm is None) != (sample.ratio is None)
    scale = 1 if sample.ratio is None else 25
    return pytest.approx((sample.r_ohm or sample.ratio) * scale, abs=0.51 * sample.resolution * scale, rel=0)


def test_each_has_a_simulator():
    assert DEVICES.keys() == MODELS.keys()


@every_model
def test_its_example_settings_are_possible(model):
    kind = MODELS[model]
    assert (
        problems(settings_for(model, kind.example_address, **kind.example_keys), {"a": usual_channel(model)})
        == []
    )


@every_model
@pytest.mark.parametrize("link", ["tcp", "pty", "prologix", "visa"])
async def test_it_reads_over_each_link_and_is_left_in_local(model, link):
    async with simulated(model, link=link) as bench:
        for _ in range(3):
            sample = await bench.read()
            assert ohms_of(sample) == OHMS
            assert sample.resolution <= (1e-3 if model in ("218", "f250") else 1e-4)
        assert [state.connected for state in bench.states] == [True]
        assert json.loads(json.dumps(bench.instrument.describe("a")))["not_read_back"] == []
        assert not getattr(bench.simulation.device, "errors", None)
        await bench.instrument.close()
        await until(lambda: not bench.simulation.device.remote)


@every_model
async def test_it_never_heats_the_thermometer_and_tells_no_wrong_current(model):
    currents_ma = set()
    async with simulated(
        model, sensors={"a": lambda current_ma: currents_ma.add(current_ma) or OHMS}
    ) as bench:
        sample = await bench.read()
    usual_ma = 0.96 if model == "2002" else 1
    assert currents_ma == {usual_ma}
    assert sample.current_ma in (usual_ma, None)


@every_model
def test_it_has_a_row_in_the_manual(model):
    page = (ROOT / "docs/reference/instruments.md").read_text("utf-8")
    written = page.partition("<!-- end -->")[2]  # the generated table has every model in any case
    rows = [line.split("|")[1] for line in written.splitlines() if line.startswith("| `")]
    assert model == "generic" or any(f"`{model}`" in row for row in rows)
