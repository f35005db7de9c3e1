"""A day file as plain gzip (RFC 1952). Its comment states its last `seq`, so a start unpacks nothing."""

import gzip
import hashlib
import os
import re
import struct
import zlib
from contextlib import AbstractContextManager
from pathlib import Path

from daq.log.layout import compressed
from daq.system.files import move, sync

_HEADER = b"\x1f\x8b\x08\x10\0\0\0\0\0\xff"  # deflate, with a comment, undated
_COMMENT = b"t90 last seq "
_CHUNK = 1 << 18


def stated_last_seq(path: Path) -> int | None:
    """Return the last `seq` that the file's comment states, or None where another program compressed it."""
    with path.open("rb") as file:
        match = re.match(re.escape(_HEADER + _COMMENT) + rb"(\d+)\0", file.read(64))
    return int(match[1]) if match else None


def compress(path: Path, last_seq: int, unchanging: AbstractContextManager[object]) -> None:
    """Compress a day file. The original goes once its copy is on the disk and has read back the same."""
    target = compressed(path)
    draft = target.with_name(target.name + ".new")
    before = path.stat()
    try:
        if not (resumed := target.exists()):
            _pack(path, draft, last_seq)
        with path.open("rb") as original, gzip.open(target if resumed else draft) as copy:
            if (
                hashlib.file_digest(original, "sha256").digest()
                != hashlib.file_digest(copy, "sha256").digest()
            ):
                raise OSError(f"it differs from {target.name}; move one of them away")
        if not resumed:
            os.utime(draft, ns=(before.st_atime_ns, before.st_mtime_ns))
            move(draft, target)
        sync(path.parent)
        with unchanging:
            # A clock that was stepped back may have added a row meanwhile.
            (path if path.stat().st_size == before.st_size else target).unlink()
    except (EOFError, zlib.error) as error:
        raise OSError(f"{target.name} is damaged: {error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _pack(path: Path, draft: Path, last_seq: int) -> None:
    packer, checksum = zlib.compressobj(wbits=-zlib.MAX_WBITS), 0
    with path.open("rb") as original, draft.open("wb") as file:
        file.write(_HEADER + _COMMENT + b"%d\0" % last_seq)
        while chunk := original.read(_CHUNK):
            checksum = zlib.crc32(chunk, checksum)
            file.write(packer.compress(chunk))
        file.write(packer.flush() + struct.pack("<II", checksum, original.tell() % 2**32))
    sync(draft)
