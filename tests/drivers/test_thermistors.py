"""A thermistor gets a range and a current that suit it, or a refusal."""

import pytest

from drivers.catalogue import MODELS
from drivers.operation.planning import problems
from drivers.settings import Input, InputSettings
from drivers.simulators.simulation import steady
from tests.drivers.bench import HP_34401A, one_reading, settings_for, simulated

TAKE_ONE = [
    "millik",
    "1594a",
    "1595a",
    "1590",
    "1529",
    "286",
    "224",
    "336",
    "372",
    "34401a",
    "34970a",
    "34972a",
]


def thermistor(model, max_ohm=33_000, **keys):
    settings = InputSettings(**{"input": MODELS[model].example_input, **keys})
    return Input(settings, 3600, max_ohm, is_thermistor=True)


@pytest.mark.parametrize("model", TAKE_ONE)
async def test_it_is_read_in_ohms_at_a_low_current(model):
    async with simulated(model, {"a": thermistor(model)}, {"a": steady(10_123.4)}) as bench:
        sample = await bench.read()
    assert (sample.status, sample.r_ohm) == ("ok", pytest.approx(10_123.4, abs=1e-6))
    assert (sample.current_ma or 0) <= 0.01


@pytest.mark.parametrize("model", sorted({*MODELS} - {*TAKE_ONE, "generic"}))
def test_a_readout_whose_commands_are_not_known_refuses_it(model):
    (problem,) = problems(settings_for(model), {"a": thermistor(model)})
    assert problem.startswith("channels.a.thermometer: is a thermistor")


@pytest.mark.parametrize(
    ("model", "keys", "words"),
    [
        ("1594a", {"current_ma": 1}, "current_ma: 1 mA would heat the thermometer with up to 33 mW"),
        ("millik", {"zero_power": True}, "zero_power: the milliK's current for a thermistor is fixed"),
        ("224", {"max_ohm": 177_000}, "min_c: the channel reaches 177000 Ω"),
        ("286", {"max_ohm": 177_000}, "min_c: the channel reaches 177000 Ω"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(model, keys, words):
    (problem,) = problems(settings_for(model), {"a": thermistor(model, **keys)})
    assert words in problem


@pytest.mark.parametrize(("max_ohm", "range_ohm"), [(7000, 100_000), (177_000, 1_000_000)])
async def test_a_meter_takes_a_high_range_even_where_a_lower_one_would_hold_it(max_ohm, range_ohm):
    replies = HP_34401A | {"FRES:RANG?": f"{range_ohm:+.8E}", "READ?": "+5.00012300E+03"}
    sample, sent = await one_reading("34401a", replies, thermistor("34401a", max_ohm))
    assert (sample.r_ohm, sample.range_ohm, sample.current_ma) == (5000.123, range_ohm, None)
    assert f"CONF:FRES {range_ohm}" in sent


async def test_the_millik_is_asked_for_its_thermistor_range():
    async with simulated("millik", {"a": thermistor("millik")}, {"a": steady(10_000)}) as bench:
        assert (await bench.read()).current_ma == 0.002
        assert any(line.startswith("MEAS:RES1? 500000,NORM,4") for line in bench.sent)


async def test_the_372_gets_the_codes_for_1_microamp_and_63_kilohms():
    async with simulated("372", {"a": thermistor("372")}, {"a": steady(10_000)}) as bench:
        await bench.read()
        assert "INTYPE 1,1,13,0,16,0,2" in bench.sent


@pytest.mark.parametrize(("shown", "data"), [("10.123400,KO", None), ("24.7000,C", "10.123400, 0.0000")])
async def test_the_1529s_kilohms(shown, data):
    fetched = [f"{new},1,{shown},14,5,35,2000,9,5" for new in (0, 1)]
    replies = {"*IDN?": "HART,1529,A09001,1.11", "FORM:STAM?": "1", "FETC? 1": fetched, "SENS1:DATA?": data}
    replies |= {"CAL1:PAR:LIN1?": "0", "SYST:ERR?": '0,"No error"'}
    sample, _ = await one_reading("1529", replies, thermistor("1529"))
    assert (sample.status, sample.r_ohm) == ("ok", 10_123.4)


async def test_a_monitors_input_that_is_set_to_platinum_gives_no_thermistor_reading():
    replies = {"*IDN?": "LSCI,MODEL224,1,1.0", "SRDG? A": "+10123.4", "RDGST? A": "000"}
    for kind, status in ((3, "ok"), (2, "bad_reply")):
        sample, _ = await one_reading("224", replies | {"INTYPE? A": f"{kind},0,3,1,3"}, thermistor("224"))
        assert sample.status == status
