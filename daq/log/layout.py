"""Where things lie in a log directory, and reading back what is not a reading."""

import gzip
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, cast

FORMAT = 3

# A channel's name has no dot, so these cannot collide with one.
FORMAT_FILE = "format.json"
CURSOR_FILE = "station.cursor"
EVENTS = "station.events"
CALIBRATIONS = "station.calibrations"
TOPICS_FILE = "station.topics.json"
RUNNING_FILE = "station.running"
SAVED_SETTINGS = "station.saved"  # readouts' own, until t90 has put them back
RUNS = "station.runs"  # their last words, until the broker has them
STEPS_SUFFIX = ".steps"  # after a channel's name: the I, √2·I, I steps of its zero-power cycles
SETUPS_FILE = "setups.jsonl"
WAITING_FILE = "setups.waiting.jsonl"  # its last lines, for as long as another program holds it open
META_FILE = "meta.json"
ALARMS_FILE = "alarms.json"
COMPRESSED_SUFFIX = ".gz"  # after a day file's whole name

_DAY_FILE = re.compile(r"(\d{4}-\d\d-\d\d)(?:_(\d+))?")


def day_and_part(path: Path) -> tuple[str, int]:
    """Return ('2026-03-01', 2) for 2026-03-01_2.csv, and ('', 0) for what is no day file."""
    match = _DAY_FILE.fullmatch(uncompressed(path).stem)
    return (match[1], int(match[2] or 1)) if match else ("", 0)


def is_compressed(path: Path) -> bool:
    return path.suffix == COMPRESSED_SUFFIX


def uncompressed(path: Path) -> Path:
    """Return the name that a day file had before it was compressed."""
    return path.with_suffix("") if is_compressed(path) else path


def compressed(path: Path) -> Path:
    return path.with_name(uncompressed(path).name + COMPRESSED_SUFFIX)


def day_files(directory: Path, suffix: str = ".csv") -> list[Path]:
    """List a channel's logs, oldest first. Of a day that is there in both forms, take the plain one."""
    found = sorted(directory.glob(f"*{suffix}*"), key=is_compressed, reverse=True)
    once = {uncompressed(path): path for path in found if uncompressed(path).suffix == suffix}
    return sorted((path for path in once.values() if day_and_part(path)[1]), key=day_and_part)


@contextmanager
def open_day_file(path: Path) -> Iterator[BinaryIO]:
    """Give the bytes that were logged, also if the file has been compressed since it was listed.

    Damage to a compressed file is an OSError that names it. Seeking backwards in one is slow.
    """
    if not path.exists() and compressed(path).exists():
        path = compressed(path)
    with path.open("rb") as file:
        if not is_compressed(path):
            yield file
            return
        try:
            with gzip.open(file) as unpacked:
                yield cast(BinaryIO, unpacked)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise OSError(f"{path}: this compressed log is damaged ({error})") from None


def events(directory: Path, start: float | None = None, end: float | None = None) -> Iterator[dict[str, Any]]:
    """Yield the events between two POSIX times, as they were published."""
    for path in day_files(directory / EVENTS, ".jsonl"):
        yield from events_in(path, start, end)


def events_in(path: Path, start: float | None = None, end: float | None = None) -> Iterator[dict[str, Any]]:
    """Yield the events in one day's file. Damaged lines are passed over."""
    with open_day_file(path) as lines:
        for line in lines:
            try:
                event = json.loads(line)
                time = datetime.fromisoformat(event["time"]).timestamp()
            except (ValueError, KeyError, TypeError):
                continue
            if (start is None or time >= start) and (end is None or time <= end):
                yield event


def calibration_file(calibration_hash: str) -> str:
    """Name a calibration's file, from the log directory."""
    return f"{CALIBRATIONS}/{calibration_hash}.json"


def calibration(directory: Path, calibration_hash: str) -> dict[str, Any] | None:
    """Return every input to the conversion that has this hash."""
    if not calibration_hash.isalnum():
        return None
    return document(directory / calibration_file(calibration_hash))


def meta(channel_directory: Path) -> dict[str, Any] | None:
    return document(channel_directory / META_FILE)


def document(path: Path) -> dict[str, Any] | None:
    """Return a JSON object from a file; None where the file is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None


def alarms(directory: Path, channel: str) -> list[str]:
    """Return the alarms that were last told as active."""
    stored = (document(directory / channel / ALARMS_FILE) or {}).get("alarms")
    return [str(alarm) for alarm in stored] if isinstance(stored, list) else []


def retained_topics(directory: Path, station: str) -> list[str] | None:
    """List the topics that this station may have left on the broker; None if that is not on record."""
    stored = document(directory / TOPICS_FILE) or {}
    if not isinstance(topics := stored.get("retained"), list):
        return None
    return [str(topic) for topic in topics] if stored.get("station") == station else []


def is_channel(stream: str) -> bool:
    return "." not in stream


def steps_stream(channel: str) -> str:
    return channel + STEPS_SUFFIX


def day_of(path: Path) -> str:
    """Return a day file's day, as 2026-03-01. It is empty for what is no day file."""
    return day_and_part(path)[0]


def folders_in(directory: Path) -> list[Path]:
    """List the folders that may be a channel's."""
    return sorted(child for child in directory.iterdir() if child.name != "lost+found" and child.is_dir())


def channel_folder(directory: Path, channel: str) -> Path:
    return directory / channel


def directory_of(channel_folder: Path) -> Path | None:
    """Return the log directory, if the folder still lies in one."""
    return channel_folder.parent if (channel_folder.parent / FORMAT_FILE).is_file() else None


def calibration_beside(log: Path, calibration_hash: str) -> dict[str, Any] | None:
    """Return a calibration's inputs, given a channel's folder or one of its files as `log`."""
    folder = log.resolve() if log.is_dir() else log.resolve().parent
    return calibration(folder.parent, calibration_hash)


def has_events(directory: Path) -> bool:
    return (directory / EVENTS).is_dir()
