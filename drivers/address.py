"""The ways to say where an instrument is."""

import re
from typing import Literal, NamedTuple

_HOST = r"(?P<host>\[[0-9a-f:.]+(?:%\w+)?\]|[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*\.?)"
_TCP = (
    rf"{_HOST}:(?P<port>[0-9]+)",
    rf"TCPIP[0-9]*::{_HOST}::(?P<port>[0-9]+)::SOCKET",
    rf"PRLGX-TCPIP[0-9]*::{_HOST}(?:::(?P<port>[0-9]+))?::INTFC",
)
_SERIAL = (
    r"(/[^\0]+|COM[0-9]+)",
    r"\\\\\.\\(COM[0-9]+)",  # as Windows' own programs want it from COM10 on
    r"ASRL(/.+?|COM[0-9]+)(?:::INSTR)?",
    r"PRLGX-ASRL[0-9]*::(.+)::INTFC",
)
_VISA = r"(?!.*::SOCKET$)(?:TCPIP|GPIB|USB|VXI|PXI|VICP)[0-9]*::\S+|ASRL[0-9]+(?:::INSTR)?|visa://\S+"
PROLOGIX_PORT = 1234


class Address(NamedTuple):
    kind: Literal["tcp", "serial", "visa"]
    place: str  # host, serial port or resource name
    port: int = 0


def parse_address(text: str) -> Address:
    if text.isprintable():
        for form in _TCP:
            if found := re.fullmatch(form, text, re.IGNORECASE):
                port = int(found["port"] or PROLOGIX_PORT)
                if not 0 < port < 65536:
                    raise ValueError(f"{port} is not a TCP port; give one from 1 to 65535")
                return Address("tcp", found["host"].strip("[]").lower(), port)
        for form in _SERIAL:
            if found := re.fullmatch(form, text, re.IGNORECASE):
                return Address("serial", found[1].upper() if found[1][:3].upper() == "COM" else found[1])
        if re.fullmatch(_VISA, text, re.IGNORECASE):
            return Address("visa", text)
    raise ValueError(
        f"{text!r} is not an address; write host:port, a serial port such as /dev/ttyUSB0 or COM3, "
        "or a VISA resource name such as GPIB0::22::INSTR"
    )
