"""The user's own settings of a readout: saved before t90 changes them, and put back at exit."""

import asyncio
import errno
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, TypeAdapter

from drivers.dialogue.wire import Wire
from drivers.links.worker import Worker
from drivers.settings import Command, Line

T = TypeVar("T")

_DISK_S = 2.0


class Setting(NamedTuple):
    query: str
    form: str  # a regular expression for the whole reply, whose first group is the value
    command: str  # what puts it back, with {} for the value
    ours: str  # a regular expression for the values that t90 gives it
    optional: bool = False  # no source shows the query being answered in this form


class SavedFile(NamedTuple):
    """Where the settings wait, and the caller's way of replacing a file safely."""

    path: Path
    replace: Callable[[Path, str], None]


class _Saved(BaseModel):
    value: Line
    command: Command


_ByQuery = dict[Command, _Saved]
_FILE = TypeAdapter(dict[str, _ByQuery])  # by identity, since another instrument may take its place


class SavedSettings:
    """A readout's own settings. With a file, they outlast a crash, and the next run puts them back."""

    def __init__(self, file: SavedFile | None = None) -> None:
        self._file = file
        self._instruments: dict[str, _ByQuery] | None = None
        self._identity = ""
        self._saved: _ByQuery = {}
        self._asked: dict[str, re.Pattern[str]] = {}  # each query, with the form of its reply
        self._disk_call: asyncio.Future[Any] | None = None
        self.warning: str | None = None

    async def belong_to(self, identity: str) -> None:
        if self._instruments is None:
            self._instruments = await self._load(self._file.path) if self._file else {}
        if identity != self._identity:
            self._identity, self._asked = identity, {}
        self._saved = self._instruments.setdefault(identity, {})

    async def save(self, wire: Wire, setting: Setting) -> None:
        """Call it before each change. Only the first call asks the instrument."""
        query, form = setting.query, re.compile(setting.form, re.IGNORECASE)
        if query in self._asked:
            return
        if not (
            reply := await (wire.ask_twice_if_known if setting.optional else wire.ask_twice)(query, form)
        ):
            return
        # After a crash the instrument still has our value, unless the user has chosen another since.
        if query not in self._saved or not re.fullmatch(setting.ours, reply[1], re.IGNORECASE):
            self._saved[query] = _Saved(value=reply[1], command=setting.command.format(reply[1]))
            await self._store()
        self._asked[query] = form

    async def put_back(self, wire: Wire) -> None:
        """Restore the settings, the last first, as one may decide what the commands for later ones mean."""
        await wire.send(*(saved.command for saved in reversed(self._saved.values())))

    async def forget_those_put_back(self, wire: Wire) -> None:
        """Forget the settings that the instrument confirms. The others stay in the file."""
        if self._saved:
            for query, saved in list(self._saved.items()):
                form = self._asked.get(query)  # none, if only an earlier run changed the setting
                if not form or (await wire.ask(query, form))[1] == saved.value:
                    del self._saved[query]
            await self._store()

    async def _on_disk(self, call: Callable[[], T]) -> T:
        """Make a call in a thread: a disk that hangs must not stop the readings, nor collect threads."""
        if not self._disk_call or self._disk_call.done():
            worker = Worker("saved settings")
            self._disk_call = outcome = worker.call(call)
            outcome.add_done_callback(asyncio.Future.exception)  # one that comes too late is of no interest
            await worker.end(lambda: None, _DISK_S)
            if outcome.done():
                return outcome.result()
        raise OSError(errno.ETIMEDOUT, "the disk does not answer")

    async def _load(self, file: Path) -> dict[str, _ByQuery]:
        try:
            return _FILE.validate_json(await self._on_disk(file.read_bytes))
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError):
            self._file = None  # it may be the only record of the user's settings
            self.warning = (
                f"{file} cannot be read, so the settings saved in it will not be put back; "
                "check the disk, or set them on the panel and delete the file"
            )
            return {}

    async def _store(self) -> None:
        if not (file := self._file):
            return
        content = _FILE.dump_python(
            {name: saved for name, saved in (self._instruments or {}).items() if saved}
        )
        try:
            await self._on_disk(lambda: _write(file, json.dumps(content, indent=2) if content else None))
            self.warning = None
        except OSError as error:
            self.warning = (
                f"{file.path} cannot be written ({error.strerror}), so after a crash "
                "t90 could not put the instrument's own settings back"
            )


def _write(file: SavedFile, text: str | None) -> None:
    if text is None:
        file.path.unlink(missing_ok=True)
    else:
        file.path.parent.mkdir(parents=True, exist_ok=True)
        file.replace(file.path, text + "\n")
