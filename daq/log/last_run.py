"""How the last run ended. A file lies in the log for as long as a daemon runs, and a clean stop removes it.

A power cut can take rows from the log that the broker already has. So the file also says, for each
stream, how many `seq` may then have been used beyond the last that is left.
"""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from daq.log import layout
from daq.system.boot import is_this_boot, this_boot

_UNSYNCED_S = 3600.0  # beyond `sync_s`: a disk may have been failing for this long
_FASTEST_S = 0.001  # between a channel's readings, on average
_LEAST = 1000


class LastRun(NamedTuple):
    unclean: bool = False
    computer_went_down: bool = False
    at_risk: Mapping[str, int] | None = None  # by stream; None where the file is damaged

    def skipped(self, own: Mapping[str, int]) -> Mapping[str, int]:
        """Say how many `seq` each stream must leave out. `own` are those that this run puts at risk."""
        return (own if self.at_risk is None else self.at_risk) if self.computer_went_down else {}

    def document(self, own: Mapping[str, int]) -> dict[str, Any]:
        """Give the file for this run. The skip is at risk too, as a cut may come before it is on the disk."""
        before, skipped = self.at_risk or {}, self.skipped(own)
        counts = {n: max(own.get(n, 0) + skipped.get(n, 0), before.get(n, 0)) for n in {**before, **own}}
        return {"boot": this_boot(), "seqs_at_risk": counts}


def last_run(directory: Path) -> LastRun:
    path = directory / layout.RUNNING_FILE
    if not os.access(path, os.F_OK):
        return LastRun()
    stored = layout.document(path) or {}
    boot, counts = stored.get("boot"), stored.get("seqs_at_risk")
    sound = isinstance(counts, dict) and all(
        isinstance(count, int) and count >= 0 for count in counts.values()
    )
    return LastRun(True, not (isinstance(boot, dict) and is_this_boot(boot)), counts if sound else None)


def seqs_at_risk(intervals_s: Mapping[str, float], sync_s: float) -> dict[str, int]:
    """Say how many entries of each stream can be published, and yet be lost from the disk."""
    most = {name: (sync_s + _UNSYNCED_S) / max(each, _FASTEST_S) for name, each in intervals_s.items()}
    counts = {name: _LEAST * math.ceil(count / _LEAST) for name, count in most.items()}
    return counts | {layout.EVENTS: _LEAST * max(len(counts), 1)}
