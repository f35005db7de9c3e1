"""The likely cause when an instrument does not connect. docs/guides/troubleshooting.md lists the cures."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from drivers.address import PROLOGIX_PORT, parse_address
from drivers.catalogue import MODELS
from drivers.dialogue.wire import Wire
from drivers.links.buses import Buses, stated_framing
from drivers.links.link import Framing, Trace
from drivers.settings import InstrumentSettings, Parity
from drivers.trouble import Trouble

_TELNET = re.compile(rb"\xff[\xfb-\xfe]|Welcome to |(?:^|[\r\n])[\w -]{0,30}(?:> ?$|> |login:)", re.I)
_OTHER_SERVICE = re.compile(rb"^(?:(HTTP)/\d|(SSH)-\d)")
_VERBOSE_ADAPTER = re.compile(rb"\+\+[a-z]|(?:^|[\r\n])> ")  # it echoes each command, and then prompts
_FEWEST_FOR_PARITY = 12  # noise has one parity throughout once in 2000 times

_ANSWER_S = 0.7
_ANSWER_BITS = 80 * 11  # a query and an identity, which take 3 s at 300 baud


class _Choices(NamedTuple):
    """What a model's panel offers."""

    bauds: Sequence[int]
    characters: Sequence[tuple[int, Parity]] = ()  # data bits and parity, where they can be chosen


_ANY_PARITY: Sequence[tuple[int, Parity]] = ((8, "none"), (7, "even"), (7, "odd"))
_TO_9600 = (9600, 4800, 2400, 1200, 600, 300)
_COMMON_BAUDS = (9600, 19_200, 4800, 2400, 1200, 38_400, 57_600, 115_200)
_CHOICES = {
    **dict.fromkeys(("34401a", "34420a"), _Choices(_TO_9600, _ANY_PARITY)),
    "34970a": _Choices(_COMMON_BAUDS, _ANY_PARITY),
    **dict.fromkeys(("2000", "2010", "2700"), _Choices((19_200, *_TO_9600))),
    "1502a": _Choices((9600, 4800, 2400, 1200)),
    "218": _Choices((9600, 1200, 300)),
}


def likely_cause(settings: InstrumentSettings, heard: bytes) -> str | None:
    """Return what the bytes that came back give away."""
    address = parse_address(settings.address)
    if settings.gpib_address is not None and _VERBOSE_ADAPTER.search(heard):
        return (
            "the GPIB adapter is in verbose mode, so its echoes and prompts mix with the replies; "
            "send it ++verbose from a terminal program to switch that off, and then ++savecfg"
        )
    if parity := _parity_in_top_bit(heard):
        where = "in the station file" if address.kind == "serial" else "on the serial converter"
        return f"the instrument sends 7 data bits with {parity} parity; set that {where} (data_bits, parity)"
    if address.kind != "tcp":
        return None
    if service := _OTHER_SERVICE.match(heard):
        return f"port {address.port} speaks {(service[1] or service[2]).decode()}; {_port_advice(settings)}"
    if _TELNET.search(heard):
        return (
            f"port {address.port} is a Telnet port, which adds a greeting and prompts to the replies; "
            f"{_port_advice(settings)}, or put the serial converter in raw TCP mode"
        )
    if address.port == PROLOGIX_PORT and settings.gpib_address is None and not heard:
        return f"{PROLOGIX_PORT} is the port of a Prologix adapter; if this is one, add gpib_address"
    return None


def _port_advice(settings: InstrumentSettings) -> str:
    usual = re.search(r"TCP (\d+)", MODELS[settings.model].links)
    return f"use port {usual[1]}" if usual else "use the instrument's port for raw TCP"


def _parity_in_top_bit(heard: bytes) -> Parity | None:
    """Read as eight bits, a seven-bit character has its parity bit on top."""
    is_text = re.fullmatch(rb"[ -~\r\n]+", bytes(byte & 0x7F for byte in heard))
    parities = {byte.bit_count() % 2 for byte in heard}
    if not is_text or heard.isascii() or len(set(heard)) < _FEWEST_FOR_PARITY or len(parities) > 1:
        return None
    return "odd" if parities == {1} else "even"


def other_framings(settings: InstrumentSettings) -> list[Framing]:
    """Return the serial settings worth trying, the likeliest first.

    There are none for a model without an identity query. Nothing would show that one was right, and such a
    model has commands of one letter, which the noise from a wrong baud rate could spell.
    """
    model = MODELS[settings.model](settings)
    is_serial = parse_address(settings.address).kind == "serial" and settings.gpib_address is None
    if not is_serial or not model.identity_query:
        return []
    usual = model.framing
    stated = stated_framing(settings, usual)
    choices = _CHOICES.get(settings.model, _Choices(_COMMON_BAUDS))
    # Without a handshake, as a cable of three wires is one more cause of silence.
    flow_control = "none" if stated.flow_control == "rtscts" else stated.flow_control
    framings = [
        Framing(baud, data_bits, parity, usual.stop_bits, flow_control)
        for baud in (stated.baud, usual.baud, *choices.bauds)
        for data_bits, parity in choices.characters or [(usual.data_bits, usual.parity)]
        if baud
    ]
    return [framing for framing in dict.fromkeys(framings) if framing != stated]


class Answered(NamedTuple):
    identity: str
    framing: Framing

    def keys(self, settings: InstrumentSettings) -> Iterator[str]:
        """Yield the lines that the instrument's table needs."""
        usual = MODELS[settings.model].framing
        for key, value in self.framing._asdict().items():
            if key == "baud" or value != getattr(usual, key) or getattr(settings, key) is not None:
                yield f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value}"


async def find_framing(settings: InstrumentSettings, trace: Trace | None) -> Answered | None:
    """Ask for the identity, and for nothing else, at each of the other framings."""
    model = MODELS[settings.model](settings)
    for framing in other_framings(settings):
        link = Buses().link(settings.model_copy(update=framing._asdict()), framing)
        link.trace = trace
        reply_s = _ANSWER_S + _ANSWER_BITS / (framing.baud or 1)
        wire = Wire(link, model.dialect()._replace(reply_s=reply_s, reading_s=reply_s))
        try:
            await wire.open()
            await wire.send("", *model.greeting(is_bus=False))  # the empty line ends the noise before it
            if identity := await wire.synchronise():
                await wire.send(*model.farewell(is_bus=False))
                return Answered(identity, framing)
        except Trouble:
            continue
        finally:
            await link.close()
    return None
