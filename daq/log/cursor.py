"""How far each channel has got: the last `seq` that the broker acknowledged, and the last one used.

The file has one fixed-width line per channel, overwritten in place. That is cheap enough to do
on every acknowledgement, and still works on a full disk. A checksum shows a damaged line.
"""

import logging
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from daq.system.files import opened_to_write, write_at

logger = logging.getLogger("t90")

_WIDTH = 128
_MAX_BYTES = 10_000 * _WIDTH


class Position(NamedTuple):
    acknowledged: int = 0
    used: int = 0


class Cursor:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.positions: dict[str, Position] = {}
        self._slots: dict[str, int] = {}
        try:
            with path.open("rb") as file:
                content = file.read(_MAX_BYTES)
        except FileNotFoundError:
            return
        except OSError:
            content = b"unreadable"
        for start in range(0, len(content), _WIDTH):
            body, _, checksum = content[start : start + _WIDTH].rstrip().rpartition(b" ")
            if body and checksum == b"%08x" % zlib.crc32(body):
                name, acknowledged, used = body.decode().split()
                self.positions[name] = Position(int(acknowledged), int(used))
        if len(content) != len(self.positions) * _WIDTH:
            logger.warning("%s is damaged; what it no longer shows as acknowledged is sent again", path)

    def save(self, moved: Mapping[str, Position]) -> bool:
        """Store the positions that have moved. Returns whether the whole file was written anew."""
        self.positions.update(moved)
        with opened_to_write(self.path) as file:
            if len(self._slots) * _WIDTH == os.fstat(file).st_size == len(self.positions) * _WIDTH:
                for name, position in moved.items():
                    write_at(file, _line(name, position), self._slots[name] * _WIDTH)
                return False
            # The first time, a new channel, or someone has deleted the file.
            self._slots = {name: slot for slot, name in enumerate(self.positions)}
            content = b"".join(_line(*item) for item in self.positions.items())
            os.ftruncate(file, write_at(file, content, 0))
            return True


def _line(name: str, position: Position) -> bytes:
    body = f"{name} {position.acknowledged} {position.used}".encode()
    return (body + b" %08x" % zlib.crc32(body)).ljust(_WIDTH - 1) + b"\n"
