"""Each driver against replies copied from manuals and transcripts, with no simulator between."""

import pytest

from drivers.baths import eurotherm
from drivers.baths.catalogue import BATH_MODELS
from drivers.baths.eurotherm_bisynch import framed
from drivers.baths.model import Refused
from drivers.trouble import BadReply, Trouble
from rigs.virtual_time import virtually
from tests.drivers.baths.rig import Script, settings

FLUKE = {b"*ver\r": b"ver.7341,1.08\r\n", b"u\r": b"u: c\r\n"}
JULABO = {b"VERSION\r": b"JULABO HIGHTECH FL HL/SL VERSION 4.0\r\n"}
LAUDA = {b"TYPE\r\n": b"RP  845\r\n"}
HUBER = {b"{M1B****\r\n": b"{S1B1234\r\n", b"{M1C****\r\n": b"{S1C0001\r\n"}


async def connected(model, replies, **keys):
    link = Script(replies)
    driver = BATH_MODELS[model](settings(model, **keys), link)
    await (link.open() if model.startswith("eurotherm") else driver.connect())
    return driver, link


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        (b"t: 55.69 C\r\n", 55.69),
        (b"t: 55.6 C\r", 55.6),
        (b"t\r\nt:  -5.69 C\r\n", -5.69),
        (b"t:55.69C\r\n", 55.69),
    ],
)
@virtually
async def test_fluke_classic_temperature_with_any_echo_padding_and_line_end(reply, value):
    driver, _ = await connected("fluke-classic", FLUKE | {b"t\r": reply})
    assert await driver.temperature() == value


@virtually
async def test_fluke_classic_set_point_among_printed_temperatures():
    driver, link = await connected(
        "fluke-classic", FLUKE | {b"s\r": b"t: 55.69 C\r\nset: 150.00 C\r\nt: 55.70 C\r\n"}
    )
    link.replies[b"t\r"] = b"t: 55.71 C\r\n"
    assert (await driver.setpoint(), await driver.temperature()) == (150, 55.71)
    await driver.write_setpoint(50)
    assert link.sent[-1] == b"s=50.00\r"


@virtually
async def test_fluke_classic_checks_the_unit_of_every_reply():
    driver, _ = await connected("fluke-classic", FLUKE | {b"s\r": b"set: 150.00 F\r\n"})
    assert await driver.unit() == "C"
    with pytest.raises(BadReply, match="shows °C"):
        await driver.setpoint()


@pytest.mark.parametrize(
    ("replies", "limits", "alarm"),
    [
        ({b"c\r": b"c: 620 C, in\r\n"}, (None, None, 620), None),
        ({b"c\r": b"cu: 160 C, out\r\n"}, (None, None, 160), "its cutout has tripped"),
        ({b"hl\r": b"hl:126\r\n"}, (None, 126, None), None),
    ],
)
@virtually
async def test_fluke_classic_limits(replies, limits, alarm):
    driver, _ = await connected("fluke-classic", FLUKE | replies)
    assert (await driver.limits(), await driver.alarm()) == (limits, alarm)
    assert driver.tells_alarms == (b"c\r" in replies)


@pytest.mark.parametrize(
    ("model", "replies"),
    [
        ("fluke-classic", {b"*ver\r": b"ver.1502,1.10\r\n"}),
        ("fluke-scpi", {b"*IDN?\r": b"FLUKE,1594A,B12345,1.0\r\n"}),
        ("julabo", {b"VERSION\r": b"V2.30\r\n"}),
        ("lauda", {b"TYPE\r\n": b"ERR_3\r\n"}),
        ("huber", {}),
    ],
)
@virtually
async def test_another_instrument_is_not_taken_for_the_bath(model, replies):
    with pytest.raises(Trouble):
        await connected(model, replies)


@pytest.mark.parametrize(
    ("model", "query"),
    [
        (b"9173", b"SOUR:SENS:DAT? TEMP\r"),
        (b"9142", b"SOUR:SENS:DATA? TEMP\r"),
        (b"7109A", b"SOUR:SENS:DATA?\r"),
    ],
)
@virtually
async def test_fluke_scpi_asks_each_family_in_its_own_words(model, query):
    driver, _ = await connected("fluke-scpi", {b"*IDN?\r": b"HART,%s,1,1.0\r" % model, query: b"55.690\r"})
    assert await driver.temperature() == 55.69


@pytest.mark.parametrize(
    ("status", "alarm"),
    [
        (b"03 REMOTE START", None),
        (b"-08 INVALID COMMAND", None),
        (b"01 MANUAL START", "it is not under remote control, which is chosen on its panel"),
        (b"-01 LOW LEVEL ALARM", "it reports -01 LOW LEVEL ALARM"),
        (b"\x11-1501 WATCHDOG\x13", "it reports -1501 WATCHDOG"),
    ],
)
@virtually
async def test_julabo_status(status, alarm):
    driver, _ = await connected("julabo", JULABO | {b"STATUS\r": status + b"\r\n", b"IN_MODE_01\r": b"0\r\n"})
    assert await driver.alarm() == alarm


@pytest.mark.parametrize(
    ("version", "reply", "unit"),
    [
        (b"JULABO CRYOCOMPACT CF31 VERSION 5.0", b"00.00", "C"),
        (b"JULABO HIGHTECH FL HL/SL VERSION 4.0", b"1", "F"),
        (b"JULABO HIGHTECH FL HL/SL VERSION 4.0", b"20.00", None),
        (b"JULABO PRESTO A40", b"1.00", None),
    ],
)
@virtually
async def test_a_julabo_watchdog_set_point_is_not_taken_for_the_unit(version, reply, unit):
    driver, _ = await connected("julabo", {b"VERSION\r": version + b"\r\n", b"IN_SP_06\r": reply + b"\r\n"})
    assert await driver.unit() == unit


@virtually
async def test_lauda():
    replies = {
        b"OUT_SP_00_30.50\r\n": b"OK\r\n",
        b"OUT_SP_00_99.00\r\n": b"ERR_32\r\n",
        b"IN_PV_00\r\n": b"-012.34\r\n",
        b"IN_MODE_02\r\n": b"1\r\n",
        b"STAT\r\n": b"010010\r\n",
        b"IN_SP_03\r\n": b"ERR_3\r\n",
        b"IN_SP_04\r\n": b"081.00\r\n",
        b"IN_SP_05\r\n": b"003.00\r\n",
        b"IN_SP_08\r\n": b"ERR_3\r\n",
    }
    driver, _ = await connected("lauda", LAUDA | replies)
    await driver.write_setpoint(30.5)
    with pytest.raises(Refused, match="ERR_32"):
        await driver.write_setpoint(99)
    assert await driver.temperature() == -12.34
    assert await driver.limits() == (3, 81, None)
    assert await driver.alarm() == "it reports an alarm and a low level"
    assert not await driver.running()
    assert await driver.watchdog() is None


@pytest.mark.parametrize(("t_c", "code"), [(20, b"07D0"), (-23.15, b"F6F5"), (400, b"9C40")])
@virtually
async def test_huber_temperatures_in_both_directions(t_c, code):
    reply = b"{S00%s\r\n" % code
    driver, _ = await connected("huber", HUBER | {b"{M00%s\r\n" % code: reply, b"{M00****\r\n": reply})
    await driver.write_setpoint(t_c)
    assert await driver.setpoint() == t_c


@pytest.mark.parametrize("t_c", [600, -160, 327.67])
@virtually
async def test_huber_is_sent_no_code_that_means_something_else(t_c):
    driver, link = await connected("huber", HUBER)
    with pytest.raises(Refused):
        await driver.write_setpoint(t_c)
    assert link.sent == list(HUBER)


@pytest.mark.parametrize("reply", [b"{S01C504", b"{S017FFF", b"{S0007D0"])
@virtually
async def test_huber_codes_that_are_no_temperature(reply):
    driver, _ = await connected("huber", HUBER | {b"{M01****\r\n": reply + b"\r\n"})
    with pytest.raises(BadReply):
        await driver.temperature()


@virtually
async def test_modbus_frames_of_a_real_3200(monkeypatch):
    first_setpoint = eurotherm.Parameter(24, "S1", True)  # the transcript is of this register
    monkeypatch.setattr("drivers.baths.eurotherm_modbus.SETPOINT", first_setpoint)
    frames = {
        "01 10 80 30 00 02 04 41 45 70 A4 B0 EF": "01 10 80 30 00 02 68 07",
        "01 03 80 30 00 02 ED C4": "01 03 04 00 00 00 00 FA 33",
    }
    driver, link = await connected(
        "eurotherm-modbus", {bytes.fromhex(q): bytes.fromhex(r) for q, r in frames.items()}
    )
    await driver.write_setpoint(12.34)
    assert await driver.read(first_setpoint) == 0
    link.replies[link.sent[-1]] = bytes.fromhex("01 03 04 40 00 00 00 FA 33")
    with pytest.raises(BadReply):
        await driver.read(first_setpoint)


@virtually
async def test_bisynch_frames_of_the_handbook():
    read, write = (
        bytes.fromhex("04 30 30 31 31 50 56 05"),
        bytes.fromhex("04 30 30 31 31 02 53 4C 32 32 2E 30 03 02"),
    )
    replies = {read: bytes.fromhex("02 50 56 31 36 2E 34 03 18"), write: b"\x06", b"\x040011Q1\x05": b"\x04"}
    driver, link = await connected("eurotherm-bisynch", replies)
    assert await driver.temperature() == 16.4
    assert await driver.unit() is None
    await driver.write_setpoint(22)
    link.replies[write] = b"\x15"
    with pytest.raises(Refused):
        await driver.write_setpoint(22)
    link.replies[read] = bytes.fromhex("02 50 56 31 37 2E 34 03 18")
    with pytest.raises(BadReply):
        await driver.temperature()


@pytest.mark.parametrize(("frame", "value"), [(b"\x02PV10\x03\x04", 10), (b"\x02PV17\x03\x03", 17)])
@virtually
async def test_a_bisynch_checksum_may_be_a_control_character(frame, value):
    driver, _ = await connected("eurotherm-bisynch", {b"\x040011PV\x05": frame})
    assert await driver.temperature() == value


@virtually
async def test_a_hart_bath_may_name_its_controller_but_a_readout_is_no_bath():
    driver, _ = await connected("fluke-classic", {b"*ver\r": b"ver.2100,4.01\r\n"})
    assert driver.identity == "ver.2100,4.01"
    with pytest.raises(Trouble):
        await connected("fluke-classic", {b"*ver\r": b"ver.1502A,1.10\r\n"})


@virtually
async def test_a_lauda_without_the_query_for_standby_is_driven_and_says_that_it_cannot_tell():
    driver, link = await connected("lauda", {b"TYPE\r\n": b"RE204\r\n", b"IN_MODE_02\r\n": b"ERR_3\r\n"})
    assert (await driver.running(), driver.tells_standby) == (True, False)
    link.replies[b"STAT\r\n"] = b"00000\r\n"
    assert await driver.alarm() is None
    link.replies[b"STAT\r\n"] = b"00100\r\n"
    assert await driver.alarm() == "it reports a fault (STAT gives 00100)"


@virtually
async def test_a_lauda_that_has_told_its_standby_is_not_excused_by_an_error():
    driver, link = await connected("lauda", LAUDA | {b"IN_MODE_02\r\n": b"1\r\n"})
    assert (await driver.running(), driver.tells_standby) == (False, True)
    link.replies[b"IN_MODE_02\r\n"] = b"ERR_3\r\n"
    with pytest.raises(BadReply):
        await driver.running()


@pytest.mark.parametrize(
    ("identity", "status", "alarm"),
    [
        (b">2260", b">0100", "it reports a load failure"),
        (b">2260", b">0800", "it reports a failed solid-state relay"),
        (b">2260", b">4000", None),
        (b">2480", b">0100", None),
        (b">2480", b">0800", "it reports a fault in its DC control module"),
        (b">2480", b">4000", "it reports a fault at its sensor's input"),
    ],
)
@virtually
async def test_a_eurotherms_higher_status_bits_go_by_its_series(identity, status, alarm):
    replies = {b"\x040011II\x05": framed(b"II" + identity), b"\x040011SO\x05": framed(b"SO" + status)}
    driver, _ = await connected("eurotherm-bisynch", replies)
    await driver.identify()
    assert await driver.alarm() == alarm
