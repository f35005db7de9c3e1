"""What a real bench does that could pass for a valid reading."""

import os

import pytest

from rigs.support import until
from tests.drivers.bench import (
    FLUKE_1594A,
    HP_34401A,
    OHMS,
    channel,
    connected,
    next_good,
    one_reading,
    scripted,
    simulated,
)

TIOCGEXCL = 0x80045440
READING = "+1.09734660E+02"
RANGE = "+1.00000000E+02"  # as a reading, 0.0 °C on a Pt100
SCPI_METERS = ["34401a", "34420a", "34461a", "34470a", "34970a", "2000", "2700", "dmm6500", "8588a"]


@pytest.fixture(autouse=True)
def quick_retries(quick_probes, monkeypatch):
    monkeypatch.setattr("drivers.dialogue.support._FIRST_RETRY_S", 0)


@pytest.mark.parametrize("visa_library", [None, "@py"])
async def test_the_kernel_keeps_other_programs_off_the_port_until_it_is_closed(visa_library):
    fcntl = pytest.importorskip("fcntl", reason="Windows has no ptys")
    async with simulated("microk", link="pty") as first:
        settings = first.simulation.settings.model_copy(update={"visa_library": visa_library})
        earlier = os.open(settings.address, os.O_RDWR | os.O_NOCTTY)
        try:
            async with connected(settings, {"a": channel()}) as bench:
                await next_good(bench)
                assert any(fcntl.ioctl(earlier, TIOCGEXCL, bytes(4)))
            await until(lambda: not any(fcntl.ioctl(earlier, TIOCGEXCL, bytes(4))))
        finally:
            os.close(earlier)


@pytest.mark.parametrize("joins", [True, False])
async def test_the_range_that_another_program_asked_for_is_no_reading(joins):
    replies = {**HP_34401A, "READ?": READING}
    async with scripted("34401a", replies, joins=joins) as bench:
        assert (await next_good(bench)).r_ohm == 109.73466
        device = bench.simulation
        answer = device.answer
        device.answer = lambda line: RANGE if line.startswith("READ?") else answer(line)
        assert [(await bench.read()).status for _ in range(3)] == ["bad_reply"] * 3


@pytest.mark.parametrize(
    ("model", "query"),
    [*((model, "READ") for model in SCPI_METERS), ("3458a", "SGL"), ("millik", "MEAS"), ("372", "RDGR")],
)
async def test_swapped_replies(model, query):
    async with simulated(model) as bench:
        await next_good(bench)
        bench.simulation.faults.random.choice = lambda queries: queries[0]
        for _ in range(4):  # so often alike would satisfy the guard on digits
            bench.simulation.faults.inject("swapped", on=query)
        assert (await bench.read()).status == "bad_reply"
        assert (await next_good(bench)).r_ohm == pytest.approx(OHMS, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "query", "touch"),
    [
        ("34401a", "FUNC", {"function": "RES"}),
        ("3458a", "FUNC", {"function": "RES"}),
        ("2700", "FUNC", {"function": "RES"}),
        ("34461a", "NULL", {"null": True}),
        ("1502a", "CU", {"CU": ".5"}),
    ],
)
async def test_garbled_replies_at_first_contact_switch_no_check_off(model, query, touch):
    async with simulated(model) as bench:
        for _ in range(3):
            bench.simulation.faults.inject("garbled", on="^CU$" if query == "CU" else rf"{query}[:\w]*\?")
        await next_good(bench)
        bench.simulation.device.touch_panel(touch)
        assert (await bench.read()).status == "bad_reply"


async def test_a_query_that_the_model_is_known_to_have_is_never_given_up():
    async with scripted("34401a", {**HP_34401A, "FUNC?": "#~", "READ?": READING}) as bench:
        assert [(await bench.read()).status for _ in range(4)] == ["bad_reply"] * 4


async def test_any_other_query_is_a_warning_while_it_is_lacking_and_is_tried_again():
    replies = {**HP_34401A, "ROUT:TERM?": None, "READ?": READING}
    async with scripted("34401a", replies) as bench:
        await next_good(bench)
        replies["ROUT:TERM?"] = "REAR"
        warnings = bench.instrument.warnings
        assert "wrong terminals" in (await bench.read()).detail
        assert ["does not answer ROUT:TERM?" in warning for warning in warnings] == [True]
        assert bench.instrument.warnings == []


async def test_an_f18_whose_dump_settles_down_is_checked_again():
    replies = {"?": "1.0200001B", "Q": [f"{n:070d}" for n in range(12)]}
    async with scripted("f18", replies) as bench:
        await next_good(bench)
        warnings = bench.instrument.warnings
        for _ in range(20):
            await next_good(bench)
        replies["Q"] = "9" * 70
        assert "settings have changed" in (await bench.read()).detail
        assert (len(warnings), bench.instrument.warnings) == (1, [])


@pytest.mark.parametrize("data", ["25.7514, 23.1000", "25.7514, 0.0000"])  # the junction may be in ice
async def test_millivolts_from_a_1529_are_not_ohms(data):
    replies = {
        "*IDN?": "HART,1529,A09001,1.11",
        "FORM:STAM?": "0",
        "FETC? 3": "1,3,620.11,C,14,5,35,2000,9,5",
        "SENS3:DATA?": data,
        "SYST:ERR?": '-294,"Incompatible type"',
    }
    sample, _ = await one_reading("1529", replies, channel(input=3))
    assert (sample.status, sample.r_ohm) == ("bad_reply", None)
    assert "thermocouple" in sample.detail


@pytest.mark.parametrize("model", ["1529", "1560"])
async def test_a_thermocouple_input_costs_only_its_own_channel(model):
    async with simulated(model, {"a": channel(input=1), "b": channel(input=3)}) as bench:
        bench.simulation.device.thermocouples, bench.simulation.device.junction_c = {"3"}, 0
        for _ in range(2):
            sample = await bench.read("b")
            assert (sample.status, "thermocouple" in sample.detail) == ("bad_reply", True)
            assert (await next_good(bench)).r_ohm == pytest.approx(OHMS, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "touch"),
    [
        *((model, {"nplc": 0.2}) for model in (*SCPI_METERS, "3458a")),
        *((model, {"scaling": True}) for model in (*SCPI_METERS[1:-1], "3458a")),
    ],
)
async def test_scaling_and_integration_time_are_read_back(model, touch):
    async with simulated(model) as bench:
        await next_good(bench)
        bench.simulation.device.touch_panel(touch)
        assert ("integration time" if "nplc" in touch else "scaling") in (await bench.read()).detail
        assert (await next_good(bench)).r_ohm == OHMS


async def test_a_1594a_too_fast_for_a_second_copy_gives_no_reading_that_lost_a_digit():
    values = ["28.0003811", "28.0003812", "28.003813", "28.0003814", "28.0003815"]
    readings = [f"{value},O,1,2025-02-25 10:36:34" for value in values]
    sample, _ = await one_reading("1594a", {**FLUKE_1594A, "FETC?": readings, "FETC? 1": readings})
    assert sample.r_ohm == 28.0003814


@pytest.mark.parametrize("damaged", ['PRTS",INP,8', '"PRTS",IN,8', '"PRTS",INP,', '"PRTS",INP,1'])
async def test_a_damaged_layout_sends_no_current_to_another_module_of_a_1560(damaged):
    replies = {
        "*IDN?": "HART,1560,641022,1.11",
        "SYST:CONF:MNUM?": "3",
        **{f"SYST:CONF:MOD{module}:DNUM?": "1" for module in (1, 2, 3)},
        "SYST:CONF:MOD1:DEV1:INF?": [damaged, '"PRTS",INP,8'],
        "SYST:CONF:MOD2:DEV1:INF?": '"SPRT",INP,2',  # inputs 9 and 10
        "SYST:CONF:MOD3:DEV1:INF?": '"PRTS",INP,8',
        **{f'SYST:MOD{module}:DEV1:READ? "CURR"': "1" for module in (2, 3)},
        "CALC9:CONV:NAME?": "RES",
        **dict.fromkeys(("MEAS? (@9)", "FETC? (@9)"), "108.4016"),
    }
    async with scripted("1560", replies, channel(input=9, current_ma=1)) as bench:
        assert (await next_good(bench)).r_ohm == 108.4016
    assert {line for line in bench.sent if "WRIT" in line} == {'SYST:MOD2:DEV1:WRIT "CURR",1'}


@pytest.mark.parametrize(
    ("query", "whole", "damaged"),
    [("INSET? 1", "1,010,120,00,1", "1,010,20,00,1"), ("FILTER? 1", "1,120,10", "1,12,10")],
)
async def test_a_372_is_not_read_early_because_its_wait_lost_a_digit(query, whole, damaged):
    replies = {
        "*IDN?": "LSCI,MODEL372,LSA1234,1.4",
        "EMUL?": "0",
        "SCAN?": "01,0",
        "INTYPE? 1": "1,19,0,11,0,2",
        "INSET? 1": "1,010,003,00,1",
        "FILTER? 1": "0,018,10",
        "RDGR? 1": "+109.735E+00",
        "RDGST? 1": "000",
    }
    async with scripted("372", replies | {query: [damaged, whole]}) as bench:
        assert query in (await bench.read()).detail
        assert (await next_good(bench)).r_ohm == 109.735


async def test_a_power_cycle_that_is_reported_only_once_is_not_overlooked():
    """Reading an 8508A's event register clears it. Here it comes with a number that is asked for again."""
    trigger = "TRUE_OHMS 100,LOI_ON,RESL6,FAST_OFF;INPUT FRONT;X?"
    replies = {"*IDN?": "FLUKE,8508A,0,2.04", "*ESR?": "0", f"{trigger};*ESR?": "+100.00123E+00;0"}
    replies |= {"RDG?;*ESR?": ["+0.0000000E+00;128", "+0.0000000E+00;0"]}
    async with scripted("8508a", replies) as bench:
        assert "power cycle" in (await bench.read()).detail


async def test_an_f18_that_loses_power_in_two_set_ups_running_is_not_read_at_its_own_current():
    currents_ma = []
    sensors = {"a": lambda current_ma: currents_ma.append(current_ma) or OHMS}
    async with simulated("f18", sensors=sensors) as bench:
        for _ in range(2):
            bench.simulation.faults.inject("power_cycle", on="^G5")
        await next_good(bench)
    assert currents_ma[-1] == 1


async def test_one_swapped_reply_does_not_make_a_thermocouple_input_pass_for_ohms():
    replies = {"*IDN?": "HART,1560,641022,1.11", "CALC3:CONV:NAME?": ["K", "K", "RES", "K"]}
    replies |= dict.fromkeys(("MEAS? (@3)", "FETC? (@3)"), "108.4016")  # in °C
    async with scripted("1560", replies, channel(input=3)) as bench:
        assert "wrong conversion" in (await bench.read()).detail
