"""From an instrument's settings to its link."""

from drivers.address import Address, parse_address
from drivers.links.link import ByteStream, Framing, Link
from drivers.links.prologix import Adapter, PrologixLink
from drivers.links.serial import SerialLink
from drivers.links.tcp import TcpLink
from drivers.links.visa import VisaLink
from drivers.settings import InstrumentSettings
from drivers.system import real_port

_ADAPTER_FRAMING = Framing(115_200)


class Buses:
    """The links of one station, so that the instruments behind one Prologix adapter share it."""

    def __init__(self) -> None:
        self._adapters: dict[Address, Adapter] = {}

    def link(self, settings: InstrumentSettings, usual: Framing) -> Link:
        address = parse_address(settings.address)
        if settings.gpib_address is not None:
            same = address._replace(place=real_port(address.place)) if not address.port else address
            if same not in self._adapters:
                self._adapters[same] = Adapter(_stream(address, stated_framing(settings, _ADAPTER_FRAMING)))
            return PrologixLink(self._adapters[same], settings.gpib_address)
        framing = stated_framing(settings, usual)
        if address.kind == "visa" or settings.visa_library:
            return VisaLink(_resource_name(address), settings.visa_library or "", framing)
        return _stream(address, framing)


def stated_framing(settings: InstrumentSettings, usual: Framing) -> Framing:
    """Return the usual framing, with what the settings state in its place."""
    return usual._replace(**{key: stated for key in Framing._fields if (stated := getattr(settings, key))})


def _stream(address: Address, framing: Framing) -> ByteStream:
    return TcpLink(address.place, address.port) if address.port else SerialLink(address.place, framing)


def _resource_name(address: Address) -> str:
    if address.kind == "tcp":
        return f"TCPIP::{address.place}::{address.port}::SOCKET"
    if address.kind == "serial":
        return f"ASRL{address.place.removeprefix('COM')}::INSTR"
    return address.place
