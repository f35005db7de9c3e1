"""Telling whether the computer has been started again."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_ID = Path("/proc/sys/kernel/random/boot_id")
_SAME_S = 2.0


def this_boot() -> dict[str, Any]:
    """Describe the present boot as JSON values: by Linux's id for it, or else by its time."""
    with suppress(OSError):
        return {"id": _ID.read_text(encoding="ascii").strip()}
    return {"time": time.time() - time.monotonic()}


def is_this_boot(boot: Mapping[str, Any]) -> bool:
    """Tell whether `this_boot` gave that since the computer last started. If in doubt, it did not."""
    now = this_boot()
    if "id" in now:
        return bool(boot.get("id") == now["id"])
    return isinstance(then := boot.get("time"), float) and bool(abs(then - now["time"]) < _SAME_S)
