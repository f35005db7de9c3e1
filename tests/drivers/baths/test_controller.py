"""What holds for every bath, through its driver and its simulator."""

import re

import pytest

from drivers.baths.catalogue import BATH_MODELS
from drivers.baths.model import Refused
from drivers.simulators.baths.port import LINK_FAULTS
from drivers.simulators.faults import Faults
from drivers.trouble import Impossible, Trouble
from rigs.virtual_time import virtually
from tests.drivers.baths.rig import rig

every_model = pytest.mark.parametrize("model", BATH_MODELS)
IN_FAHRENHEIT = [model for model in BATH_MODELS if model not in ("lauda", "huber")]
# Any request that changes something, in any of the protocols; and those that a run has a use for.
WRITE = re.compile(
    rb"^\w+=|^OUT_|^START|^SOUR:\S*[^?] |^OUTP:STAT |^\{M..[^*]|^\x01[\x06\x10]|^\x04\d{4}\x02"
)
NEEDED = re.compile(
    rb"s=|SOUR:SPO |OUTP:STAT 1|OUT_SP_00|OUT_MODE_05 1|START|OUT_SP_0[78]_|\{M00|\{M140001"
    rb"|\x01\x10\x80\x04|\x040011\x02SL"
)


def writes(bath):
    return [request for request in bath.requests if WRITE.search(request)]


@every_model
@virtually
async def test_describing_writes_nothing_and_nothing_is_written_before_it(model):
    controller, bath = rig(model)
    with pytest.raises(Refused, match="identity"):
        await controller.set(50)
    found = await controller.describe()
    assert (found.state.setpoint_c, found.state.temperature_c, found.state.alarm) == (23, 23, None)
    assert found.has_watchdog == (model == "lauda")
    assert bath.requests and not writes(bath)


@every_model
@virtually
async def test_each_set_point_is_written_once_and_nothing_else_is_changed(model):
    controller, bath = rig(model)
    await controller.describe()
    await controller.set_watchdog(True)
    for t_c in (50, -12.34):
        await controller.set(t_c)
        await controller.start()
        assert (await controller.state())[1:] == (t_c, True, None, t_c)
    assert bath.setpoints_c == [50, -12.34]
    assert len(writes(bath)) >= 2 and all(NEEDED.match(request) for request in writes(bath))


@pytest.mark.parametrize("model", IN_FAHRENHEIT)
@virtually
async def test_a_bath_in_fahrenheit_is_driven_in_fahrenheit_and_left_so(model):
    controller, bath = rig(model, max_c=37.77)
    await controller.describe()
    bath.unit = "F"
    await controller.set(30)
    assert (bath.setpoint_c, bath.unit) == (30, "F")
    assert model == "eurotherm-modbus" or b"86.0" in writes(bath)[-1]
    await controller.set(37.77)  # 99.986 °F, and 99.99 would be past the limit
    assert 37.76 < bath.setpoint_c <= 37.77


@every_model
@virtually
async def test_no_set_point_beyond_the_plan_or_the_bath_is_sent(model):
    controller, bath = rig(model, min_c=0, max_c=500)
    await controller.describe()
    for t_c in (-0.01, 161, float("nan")):
        with pytest.raises(Refused, match="outside the limits"):
            await controller.set(t_c)
    assert not writes(bath)


@every_model
@virtually
async def test_a_set_point_that_is_not_taken_is_not_written_again(model):
    controller, bath = rig(model)
    await controller.describe()
    bath.turn_knob = lambda t_c: None
    assert await controller.set(50) == 23
    assert bath.setpoints_c == [50]


@every_model
@virtually
async def test_the_panel_and_an_alarm_are_noticed(model):
    controller, bath = rig(model)
    await controller.describe()
    await controller.set(50)
    bath.turn_knob(50.01)
    bath.trip()
    state = await controller.state()
    assert state.setpoint_c == 50.01 and state.alarm


@every_model
@virtually
async def test_faults_on_the_link_never_give_a_wrong_state_or_a_second_write(model):
    faults = Faults(seed=1, rate=0, slow_s=2)
    faults.kinds = LINK_FAULTS
    controller, bath = rig(model, faults)
    await controller.describe()
    faults.rate, done = 0.04, []
    for t_c in [10.25 + 1.25 * step for step in range(84)]:
        try:
            await controller.set(t_c)
            state = await controller.state()
        except Trouble:
            continue
        assert (state.setpoint_c, state.alarm) == (t_c, None)
        done.append(t_c)
    assert len(done) > 63 and set(faults.injected) == set(LINK_FAULTS)
    assert len(set(bath.setpoints_c)) == len(bath.setpoints_c)


@virtually
async def test_another_bath_on_the_same_port_is_not_written_to():
    faults = Faults()
    controller, bath = rig("fluke-scpi", faults)
    await controller.describe()
    bath.low_c, bath.high_c = 50, 700
    faults.inject("hang_up")
    with pytest.raises(Trouble, match=r"9173.* in place of"):
        await controller.set(50)
    assert not writes(bath)


@virtually
async def test_a_unit_that_is_not_told_must_be_stated():
    for stated in ({}, {"unit": "F"}):
        controller, bath = rig("eurotherm-bisynch", **stated)
        bath.unit, value = "F", bath.value
        bath.value = lambda register, value=value: None if register == 516 else value(register)
        if not stated:
            with pytest.raises(Impossible, match="does not tell its unit"):
                await controller.describe()
    assert not (await controller.describe()).tells_unit
    await controller.set(100)
    assert bath.setpoint_c == 100


@virtually
async def test_a_fluke_that_echoes_and_prints():
    controller, bath = rig("fluke-classic")
    bath.echo = bath.prints = True
    await controller.describe()
    await controller.set(50)
    assert (await controller.state()).temperature_c == 50


@virtually
async def test_the_lauda_watchdog_falls_back_to_the_parking_temperature():
    controller, bath = rig("lauda")
    await controller.describe()
    await controller.set_watchdog(True)
    assert (bath.watchdog_s, bath.safe_c) == (90, 25)
    await controller.set_watchdog(False)
    assert bath.watchdog_s == 0


def shortened(reply):
    """Every way in which a reply can lose its head, its tail or one character."""
    cuts = range(len(reply))
    return {each for i in cuts for each in (reply[:i], reply[i + 1 :], reply[:i] + reply[i + 1 :])}


def spoiling(bath, request, whole, spoilt, times):
    answer, left = bath.answer, [spoilt] * times

    def spoiled(asked):
        reply = answer(asked)
        return left.pop() if left and (asked, reply) == (request, whole) else reply

    bath.answer = spoiled
    return answer


@pytest.mark.parametrize("model", [model for model in BATH_MODELS if model != "eurotherm-modbus"])
@virtually
async def test_no_reply_that_is_cut_short_twice_in_the_same_place_steers_what_follows(model):
    async def session(request=None, whole=None, spoilt=None):
        controller, bath = rig(model)
        bath.unit = "F" if model in IN_FAHRENHEIT else "C"
        answer = spoiling(bath, request, whole, spoilt, 2)
        found = await controller.describe()
        await controller.set_watchdog(True)
        await controller.set(100.03)
        await controller.start()
        state = await controller.state()
        await controller.close()  # so that the identity is compared
        await controller.set(25)
        told = found._replace(state=found.state[:4])
        questions = {asked: answer(asked) for asked in bath.requests if not WRITE.search(asked)}
        return (told, state[:4], [round(t_c, 2) for t_c in bath.setpoints_c]), questions

    sound, questions = await session()
    assert sound[1][2:] == (True, None) and sound[2] == [100.03, 25]
    for request, whole in questions.items():
        for spoilt in shortened(whole):
            assert (await session(request, whole, spoilt))[0] == sound, spoilt


@pytest.mark.parametrize("spoilt", [b"100.0", b"10.03", b"0.03"])
@virtually
async def test_a_set_point_cut_short_three_times_is_no_change_at_the_panel(spoilt):
    controller, bath = rig("julabo")
    await controller.describe()
    spoiling(bath, b"IN_SP_00", b"100.03", spoilt, 3)
    await controller.set(100.03)
    spoiling(bath, b"IN_SP_00", b"100.03", spoilt, 3)
    assert (await controller.state())[1:] == (100.03, False, None, 23)


@virtually
async def test_a_bath_whose_own_sensor_has_failed_tells_its_alarm_and_can_be_parked():
    controller, bath = rig("huber")
    await controller.describe()
    await controller.set(100)
    bath.tank.control_sensor_c = lambda: -151  # C504: no sensor
    await controller.set(25)
    bath.trip()
    assert (await controller.state()).alarm and bath.setpoint_c == 25


@pytest.mark.parametrize("arrives_as", [b"s=140.0", b"s=14.00"])
@virtually
async def test_a_write_that_is_spoilt_as_the_link_breaks_is_written_again(arrives_as):
    faults = Faults()
    controller, bath = rig("fluke-classic", faults)
    await controller.describe()
    await controller.set(30)
    answer = bath.answer

    def spoil_once(request):
        if request == b"s=40.00":
            bath.answer, request = answer, arrives_as
            faults.inject("hang_up")
        return answer(request)

    bath.answer = spoil_once
    assert await controller.set(40) == bath.setpoint_c == 40


@pytest.mark.parametrize("stride_k", [0.004, 0.01, -0.5])
@virtually
async def test_a_set_point_on_a_ramp_is_believed(stride_k):
    controller, bath = rig("fluke-classic")
    await controller.describe()
    answer = bath.answer

    def ramp(request):
        bath.setpoint_c += stride_k * (request == b"s")
        return answer(request)

    bath.answer, bath.setpoint_c = ramp, 50
    assert await controller.setpoint_c() == pytest.approx(bath.setpoint_c, abs=0.006)


@virtually
async def test_a_lauda_that_does_not_hold_its_safe_set_point_is_refused():
    controller, bath = rig("lauda")
    await controller.describe()
    answer = bath.answer
    bath.answer = lambda request: answer(request.replace(b"07_25.00", b"07_250.0"))
    with pytest.raises(Refused, match="250"):
        await controller.set_watchdog(True)
