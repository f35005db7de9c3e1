import asyncio
import math
import random
import time

import pytest

from daq.thermometry import Converter, Resistor, Thermometer
from daq.thermometry.certificate import Certificate
from drivers.operation.zero_power import self_heating
from rigs.support import until
from tests.drivers.bench import channel, simulated

THERMOMETER = Thermometer(
    Certificate(serial="x", r_tpw_ohm=25.5, current_ma=0, subrange={8: {"a": 0, "b": 0}})
)
HEATING_OHM_PER_MA2 = 3e-4  # 3 mK at 1 mA
CYCLE = {"zero_power": True, "zero_power_settle_s": 0}
BRIDGES = {
    "microk": {},
    "millik": {},
    "1560": {},
    "f18": {"reference_ohm": 25},
}


class Bath:
    def __init__(self, drift_k_per_s=0.0, noise_ohm=2e-6):
        self.drift_k_per_s, self.noise_ohm = drift_k_per_s, noise_ohm
        self.random, self.start = random.Random(1), time.monotonic()
        self.currents_ma = []

    def __call__(self, current_ma):
        self.currents_ma.append(current_ma)
        self.t90_c = 30 + self.drift_k_per_s * (time.monotonic() - self.start)
        heating_ohm = HEATING_OHM_PER_MA2 * current_ma**2
        return THERMOMETER.r_ohm(self.t90_c) + heating_ohm + self.random.gauss(0, self.noise_ohm)


@pytest.mark.parametrize("model", BRIDGES)
@pytest.mark.parametrize("drift_k_per_s", [0, 0.02])
async def test_the_true_temperature_is_recovered_within_the_stated_uncertainty(model, drift_k_per_s):
    """With 20 ms to settle, the bath drifts further in a cycle than a tenth of the self-heating."""
    bath, given = Bath(drift_k_per_s), channel(**CYCLE | {"zero_power_settle_s": 0.02}, **BRIDGES[model])
    resistor = Resistor(r_ohm=25) if given.reference_ohm else None
    converter = Converter(THERMOMETER, resistor=resistor, resistor_name=resistor and "standard")
    errors_mk = []
    async with simulated(model, {"a": given}, {"a": bath}) as bench:
        for _ in range(6):
            reading = converter.reading(await bench.read())
            errors_mk.append(error_mk := abs(reading.t90_c - bath.t90_c) * 1000)
            # Held to the self-heating's own term, which the scale's terms would otherwise dwarf.
            u_mk = converter.budget_mk()["self_heating"]
            assert error_mk < min(2 * u_mk, reading.expanded_u_mk)
            assert (THERMOMETER.t90_c(reading.r_ohm) - bath.t90_c) * 1000 == pytest.approx(3, abs=0.15)
    print(f"{model}, {drift_k_per_s} K/s: largest error {max(errors_mk):.3f} mK, last u {u_mk:.3f} mK")


def test_two_readings_at_root_two_give_the_textbook_result():
    normal, raised = [(0, 25.0003), (1, 25.0003)], [(2, 25.0006), (3, 25.0006)]
    found = self_heating((normal, raised, [(4, 25.0003), (5, 25.0003)]), math.sqrt(2), 0.01, 0)
    assert 25.0003 - found.value == pytest.approx(2 * 25.0003 - 25.0006, abs=1e-12)
    assert found.u / found.value == pytest.approx(0.056, abs=0.001)  # for 1 % in the currents


def test_the_uncertainty_is_the_scatter_on_a_drifting_bath_with_uneven_timing():
    rng, errors, variances = random.Random(2), [], []
    for _ in range(3000):
        steps = [
            [(t, 25 + 1e-5 * t + 3e-4 * power + rng.gauss(0, 1e-5)) for t in range(start, start + 5)]
            for start, power in ((0, 1), (30, 2), (200, 1))
        ]
        found = self_heating(steps, math.sqrt(2), 0, 0)
        errors.append(found.value - 3e-4)
        variances.append(found.u**2)
    assert 0.93 < sum(error**2 < 4 * v for error, v in zip(errors, variances, strict=True)) / 3000 < 0.97
    assert abs(sum(errors) / 3000) < 3e-7


async def test_the_steps_are_kept_and_the_correction_is_carried():
    bath = Bath(noise_ohm=0)
    async with simulated("microk", {"a": channel(**CYCLE, zero_power_interval_s=3600)}, {"a": bath}) as bench:
        first, second = await bench.read(), await bench.read()
    assert bath.currents_ma == pytest.approx([1] * 5 + [math.sqrt(2)] * 5 + [1] * 6)
    assert [step.current_ma for step in first.steps] == [1, math.sqrt(2), 1]
    assert first.steps[1].r_ohm - first.r_ohm == pytest.approx(3e-4, abs=1e-8)
    assert (first.current_ma, second.steps) == (1, ())
    assert second.self_heating == first.self_heating == pytest.approx(3e-4, abs=1e-8)


def is_raised(device):
    state = device.state
    return state.get("current_ma", 1) > 1 or state.get(("current_ma", 1), 1) > 1 or state.get("C", 3) > 10


@pytest.mark.parametrize("model", BRIDGES)
@pytest.mark.parametrize("ending", ["cancel", "close", "overload", "missing", "hang_up"])
async def test_the_normal_current_is_restored_however_the_cycle_ends(model, ending):
    endings = [ending]

    def sensor(current_ma):
        if current_ma > 1 and endings:
            endings.clear()
            if ending == "cancel":
                reading.cancel()
            elif ending == "close":
                endings_begun.append(asyncio.create_task(bench.instrument.close()))
            else:
                bench.simulation.faults.inject(ending)
        return 25.5

    endings_begun, given = [], channel(**CYCLE, **BRIDGES[model])
    async with simulated(model, {"a": given}, {"a": sensor}, "pty", timeout_s=0.5) as bench:
        while endings:
            reading = asyncio.create_task(bench.read())
            await asyncio.wait([reading])
        assert reading.cancelled() or reading.result().status != "ok"
        await asyncio.gather(*endings_begun)
        if ending == "hang_up":  # nothing can be sent until the next connection
            assert is_raised(bench.simulation.device)
            await bench.read()
        await until(lambda: not is_raised(bench.simulation.device), 10)
