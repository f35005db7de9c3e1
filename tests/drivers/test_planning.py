import pytest
from pydantic import ValidationError

from daq.station.setup import InstrumentTable
from drivers.address import parse_address
from drivers.catalogue import MODELS
from drivers.model import plan_of
from drivers.operation.planning import problems
from drivers.settings import InputSettings
from drivers.simulators.simulation import steady
from tests.drivers.bench import channel, settings_for, simulated


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("bridge.lab:1000", ("tcp", "bridge.lab", 1000)),
        ("[::1]:5025", ("tcp", "::1", 5025)),
        ("TCPIP0::127.0.0.1::5025::SOCKET", ("tcp", "127.0.0.1", 5025)),
        ("PRLGX-TCPIP0::adapter::INTFC", ("tcp", "adapter", 1234)),
        ("ASRL/dev/ttyUSB0::INSTR", ("serial", "/dev/ttyUSB0", 0)),
        (
            "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2",
            ("serial", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2", 0),
        ),
        ("COM3", ("serial", "COM3", 0)),
        ("GPIB0::22::INSTR", ("visa", "GPIB0::22::INSTR", 0)),
        ("TCPIP::meter::hislip0::INSTR", ("visa", "TCPIP::meter::hislip0::INSTR", 0)),
    ],
)
def test_addresses(text, expected):
    assert parse_address(text) == expected


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"address": "192.168.0.5"}, "host:port"),
        ({"address": "host:99999"}, "not a TCP port"),
        ({"address": "TCPIP::host::SOCKET"}, "not an address"),
        ({"model": "HP 34401A"}, "did you mean '34401a'"),
        ({"model": "mikrok"}, "did you mean 'microk'"),
        ({"query": "READ?\n*RST"}, "one line"),
        ({"setup": ["A\r++rst"]}, "one line"),
        ({"finish": ["\x1b"]}, "one line"),
        ({"query": " ++addr 5"}, "Prologix"),
        ({"read_back": {"++rst": "1"}}, "Prologix"),
        ({"timeout_s": float("nan")}, "finite"),
    ],
)
def test_settings_that_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        InstrumentTable(**{"model": "generic", "address": "127.0.0.1:1"} | keys)


@pytest.mark.parametrize("name", ["1;*RST", "1\n2", "++rst", "1 2", True, -1, 1.5, "a" * 17])
def test_an_input_cannot_carry_a_command(name):
    with pytest.raises(ValidationError):
        InputSettings(input=name)


@pytest.mark.parametrize(
    ("model", "keys", "given", "start"),
    [
        ("microk", {}, channel(input=4), "channels.a.input: the Isotech microK has no input 4"),
        ("microk", {}, channel(current_ma=10), "channels.a.current_ma: 10 mA would heat"),
        ("microk", {}, channel(reference_ohm=25), "channels.a.reference_input: is missing"),
        ("microk", {}, channel(reference_input=1), "channels.a.reference_input: is the thermometer's own"),
        ("microk", {}, channel(zero_power_readings=3), "channels.a.zero_power_readings: has no effect"),
        ("microk", {"nplc": 10}, channel(), "nplc: t90 has no such setting"),
        ("microk", {"baud": 9600}, channel(), "baud: is for a serial port"),
        (
            "microk",
            {"address": "GPIB0::1::INSTR", "gpib_address": 1},
            channel(),
            "gpib_address: is for a Prologix",
        ),
        ("microk", {"address": "PRLGX-TCPIP0::a::INTFC"}, channel(), "gpib_address: is missing"),
        ("1560", {"address": "/dev/ttyUSB0"}, channel(), "baud: t90 knows no factory setting"),
        ("millik", {}, channel(max_ohm=1200), "channels.a.max_c: the channel reaches 1200 Ω"),
        ("millik", {}, channel(reference_ohm=25), "channels.a.resistor: the Isotech milliK gives ohms"),
        ("f18", {}, channel(), "channels.a.resistor: the ASL F18 gives ratios"),
        (
            "f18",
            {},
            channel(reference_ohm=25, current_ma=0.7),
            "channels.a.current_ma: the ASL F18 has no 0.7",
        ),
        ("f18", {"bandwidth_hz": 1}, channel(), "bandwidth_hz: the ASL F18 has no 1; use 0.5, 0.1, 0.02"),
        ("1594a", {}, channel(zero_power=True), "channels.a.zero_power: t90 cannot raise the current"),
        ("1594a", {}, channel(reference_input=2), "channels.a.reference_input: t90 cannot choose"),
        ("34401a", {"nplc": 5}, channel(), "nplc: the HP 34401A has no 5"),
        ("34401a", {"offset_compensation": True}, channel(), "offset_compensation: t90 has no such"),
        (
            "34401a",
            {},
            channel(reference_ohm=25, reference_input="rear"),
            "channels.a.reference_input: the HP",
        ),
        ("34420a", {"low_current": False}, channel(), "channels.a.current_ma: with low_current = false"),
        ("34420a", {"low_current": False}, channel(current_ma=10), "channels.a.current_ma: 10 mA would heat"),
        ("34420a", {}, channel(current_ma=10, allow_heating=True), "channels.a.current_ma: t90 does not let"),
        ("34970a", {}, channel(input=101, current_ma=0.5), "channels.a.current_ma: the Keysight"),
        ("2700", {}, channel(input=101, reference_ohm=25), "channels.a.reference_input: is missing"),
        ("generic", {"reply": "{value}"}, channel(), "reply: cannot use {value}"),
        ("generic", {"reply": "OK"}, channel(), "reply: needs either {ohms} or {ratio}"),
        (
            "generic",
            {"reply": "{ratio}"},
            channel(),
            "channels.a.resistor: the instrument's reply is a {ratio}",
        ),
        ("generic", {"identity": "X"}, channel(), "identity_query: is missing"),
        ("generic", {}, channel(input=2), "channels.a.input: no command selects it"),
    ],
)
def test_what_is_impossible(model, keys, given, start):
    (problem,) = problems(settings_for(model, **keys), {"a": given})
    assert problem.startswith(start)
    assert "; " in problem


@pytest.mark.parametrize(
    ("model", "one", "other", "words"),
    [
        ("34401a", channel(), channel(input=1), "channel a is on input front too"),
        ("34401a", channel(), channel(input="rear"), "cannot switch"),
        ("millik", channel(input=2), channel(input=10), "cannot switch"),
        (
            "microk",
            channel(input=1),
            channel(input=2, reference_input=1),
            "channel a's thermometer is on input 1",
        ),
    ],
)
def test_channels_that_clash(model, one, other, words):
    (problem,) = problems(settings_for(model), {"a": one, "b": other})
    assert words in problem


@pytest.mark.parametrize(
    "given",
    [
        channel(current_ma=10, allow_heating=True),
        channel(current_ma=14.14, max_ohm=1.1, reference_input=201),
        channel(390),
    ],
)
def test_currents_that_are_asked_for_or_ordinary(given):
    assert problems(settings_for("microk"), {"a": given}) == []


def current_ma(settings, given):
    return plan_of(MODELS[settings.model](settings), given).current_ma


def test_a_current_that_no_source_confirms_is_left_to_the_user():
    assert current_ma(settings_for("2010"), channel()) is None
    assert current_ma(settings_for("2010"), channel(current_ma=1)) == 1
    assert current_ma(settings_for("34420a", low_current=True), channel(390)) is None


@pytest.mark.parametrize(
    ("model", "max_ohm", "expected_ma"),
    [
        ("34401a", 110, 1),
        ("34401a", 390, 1),
        ("34401a", 3900, 0.1),
        ("34420a", 390, 1),
        ("34970a", 3900, 0.1),
        ("2701", 110, 1),
        ("dmm6500", 110, 1),
    ],
)
def test_currents_from_the_makers_manuals(model, max_ohm, expected_ma):
    assert current_ma(settings_for(model), channel(max_ohm)) == expected_ma


@pytest.mark.parametrize(
    ("model", "max_ohm", "range_ohm", "low_current"),
    [
        ("34401a", 6, 100, False),  # never a range with a stronger current
        ("34401a", 119, 100, False),
        ("34401a", 121, 1000, False),
        ("34420a", 110, 100, True),
        ("34420a", 139, 1000, False),
        ("8508a", 199, 200, True),
        ("8508a", 200, 2000, False),
    ],
)
async def test_the_range_follows_from_the_thermometer(model, max_ohm, range_ohm, low_current):
    async with simulated(model, {"a": channel(max_ohm)}, {"a": steady(max_ohm)}) as bench:
        sample = await bench.read()
        assert (sample.r_ohm, sample.range_ohm) == (max_ohm, range_ohm)
        device = bench.simulation.device
        assert [device.get(key) for key in ("range_ohm", "autorange", "low_current")] == [
            range_ohm,
            False,
            low_current,
        ]


@pytest.mark.parametrize(
    ("model", "name", "reference"), [("34970a", 101, 102), ("2700", 101, 102), ("8508a", "front", "rear")]
)
async def test_a_meter_works_in_ratio_to_a_resistor(model, name, reference):
    given = channel(input=name, reference_input=reference, reference_ohm=100.0012)
    async with simulated(model, {"a": given}, {"a": steady(25.5)}) as bench:
        sample = await bench.read()
        assert (sample.ratio, sample.r_ohm) == (25.5 / 100.0012, None)
        bench.simulation.device.wiring.sensors[str(reference)] = steady(25)
        assert "resistor reads 25 Ω" in (await bench.read()).detail
