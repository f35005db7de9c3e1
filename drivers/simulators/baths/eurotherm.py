"""A Eurotherm 2408 on either protocol. The frames are made here, and not by the drivers' code."""

import re
import struct
from functools import reduce
from operator import xor

from drivers.simulators.baths.bath import SimulatedBath

_REGISTERS = {b"PV": 1, b"SL": 2, b"SO": 75, b"HS": 111, b"LS": 112, b"II": 122, b"Q1": 516}
_TEMPERATURES = (1, 2, 111, 112)
_FLOATS = 0x8000


class _Eurotherm(SimulatedBath):
    reply_end = b""
    starts_by_itself = True

    def value(self, register: float) -> float | None:
        temperatures_c = (self.tank.control_sensor_c(), self.setpoint_c, self.high_c, self.low_c)
        values: dict[float, float] = dict(zip(_TEMPERATURES, map(self.shown, temperatures_c), strict=True))
        values |= {75: self.tripped, 122: 0x2480, 516: "CFK".index(self.unit)}
        return values.get(register)


def _with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return frame + crc.to_bytes(2, "little")


class EurothermModbus(_Eurotherm):
    request_form = re.compile(rb"(.[\x03\x04\x06].{6}|.\x10.{4}\x04.{6})", re.DOTALL)

    def answer(self, request: bytes) -> bytes | None:
        if request != _with_crc(request[:-2]) or request[0] != self.device_address:
            return None
        function, address, count = struct.unpack(">BHH", request[1:6])
        reply = self._read(address, count) if function in (3, 4) else self._write(address, request)
        if isinstance(reply, int):
            return _with_crc(bytes([request[0], function | 0x80, reply]))
        return _with_crc(request[:2] + reply)

    def _read(self, address: int, count: int) -> bytes | int:
        """Return the data, or an exception's code."""
        is_float = address >= _FLOATS
        value = self.value((address - _FLOATS) / 2 if is_float else address)
        if value is None or count != 1 + is_float:
            return 2
        if is_float:
            return struct.pack(">Bf", 4, value)
        return struct.pack(">Bh", 2, round(value * (10 if address in _TEMPERATURES else 1)))

    def _write(self, address: int, request: bytes) -> bytes | int:
        if (request[1], address) == (6, 2):
            value = struct.unpack(">h", request[4:6])[0] / 10
        elif (request[1], address) == (16, _FLOATS + 4):
            value = round(struct.unpack(">f", request[7:11])[0], 3)
        else:
            return 2
        return request[2:6] if self.take_setpoint(value) else 3


class EurothermBisynch(_Eurotherm):
    request_form = re.compile(rb"(\x04\d{4}(?:\w\w\x05|\x02[^\x03]*\x03.))", re.DOTALL)

    def answer(self, request: bytes) -> bytes | None:
        if request[1:5] != bytes(digit for digit in b"%02d" % self.device_address for _ in range(2)):
            return None
        if request[5] == 2:
            written = re.fullmatch(rb"SL(-?\d+\.?\d*)\x03.", request[6:], re.DOTALL)
            taken = written and not reduce(xor, request[6:]) and self.take_setpoint(float(written[1]))
            return b"\x06" if taken else b"\x15"
        mnemonic = request[5:7]
        if (value := self.value(_REGISTERS.get(mnemonic, 0))) is None:
            return b"\x04"
        if _REGISTERS[mnemonic] in _TEMPERATURES:
            text = b"%s%s\x03" % (mnemonic, (b"%.2f" % value).removesuffix(b"0"))
        else:
            text = (b"%s%d.\x03" if mnemonic == b"Q1" else b"%s>%04X\x03") % (mnemonic, value)
        return b"\x02" + text + bytes([reduce(xor, text)])
