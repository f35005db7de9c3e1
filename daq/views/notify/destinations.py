"""The services that messages go to, through Apprise. A URL holds secrets, so none is ever shown."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import apprise
from apprise.plugins.email import NotifyEmail

from daq.errors import BadInput
from daq.files.settings import read_text
from daq.views.notify.answers import Answer, overheard
from daq.views.notify.letters import Letter

MAX_URLS = 50

_TIMEOUT_S = 30
# Apprise's own words can quote the URL, so only what these patterns catch is passed on.
_CAUSES = {
    "timed out|timeout": "it did not answer in time",
    "authenticat|credentials": "the login was not accepted",
    "connection": "the connection failed",
}
_ANSWERS_TO_SIZE = (400, 413, 414, 422, 431, 500)  # services differ in how they refuse a long message


class Failure(NamedTuple):
    """Why a message did not reach everyone that it was for."""

    reason: str
    retry_after_s: float = 0
    may_be_size: bool = False
    partial: bool = False  # some recipients have it, and would get it again with each retry


class Destination:
    """A URL, or one recipient of a URL for e-mail. `line` names the URL."""

    def __init__(
        self, line: str, plugin: Any, *, recipient: str = "", trusts_redirects: bool = False
    ) -> None:
        self.line = line
        self.name = f"{line}, for {recipient}" if recipient else line
        self._service = apprise.Apprise(plugin, asset=plugin.asset)
        self._trusts_redirects = trusts_redirects
        self._reached = False
        mark_delivered = plugin.mark_delivered

        def note_recipient(key: object, per_message: bool = False) -> None:
            self._reached |= len(plugin) > 1 and not per_message
            mark_delivered(key, per_message)

        plugin.mark_delivered = note_recipient

    def send(self, letter: Letter) -> Failure | None:
        """Send one message, and block until the service has answered."""
        self._reached = False
        with overheard() as answers:
            result = self._service.notify(
                letter.body,
                letter.title,
                letter.tone,
                body_format=apprise.NotifyFormat.TEXT,  # Apprise then escapes it for HTML and Markdown
                timeout=_TIMEOUT_S,
            )
        if not self._trusts_redirects and (dropped := [each for each in answers if each.drops_the_body]):
            return Failure(
                f"it answered with a redirect (status {dropped[0].status}), which loses the message; "
                "write the address that it redirects to, which usually means TLS, as in ntfys:// or jsons://"
            )
        if result:
            return None
        said = " ".join(entry.message for entry in result.logs())
        return _failure(answers, said)._replace(partial=self._reached)

    def send_largest(self, letters: Iterable[Letter]) -> tuple[Letter, Failure | None]:
        """Try ever smaller messages, for as long as their size may be why they are refused."""
        for letter in letters:
            failure = self.send(letter)
            if not failure or failure.partial or failure.retry_after_s or not failure.may_be_size:
                break
        return letter, failure


def _failure(answers: list[Answer], said: str) -> Failure:
    if refusals := [answer for answer in answers if answer.status >= 300]:
        _, status, retry_after_s = refusals[-1]
        return Failure(f"it answered with status {status}", max(retry_after_s, 0), status in _ANSWERS_TO_SIZE)
    for sign, cause in _CAUSES.items():
        if re.search(sign, said, re.IGNORECASE):
            return Failure(cause)
    return Failure("it did not take the message", may_be_size=True)


def _destinations_of(line: str, url: str, plugin: Any) -> Iterator[Destination]:
    """Give each recipient of an e-mail a destination, so that one who is refused troubles no other."""
    names = {}
    if isinstance(plugin, NotifyEmail):
        names = dict.fromkeys(sorted(plugin.cc | plugin.bcc), False) | {
            to: name for name, to in plugin.targets
        }
    if len(names) < 2:
        yield Destination(line, plugin, trusts_redirects=bool(re.search(r"[?&]redirect=", url)))
        return
    for address, name in sorted(names.items()):
        alone: Any = apprise.Apprise.instantiate(url, asset=plugin.asset)
        alone.targets, alone.cc, alone.bcc = [(name, address)], set(), set()
        yield Destination(line, alone, recipient=address)


def read_destinations(path: Path) -> list[Destination]:
    if re.match(r"\w\w+:/", path.as_posix()) and not path.exists():  # C:/ is a drive
        raise BadInput("--url-file takes the name of a file; put the URL in one, where others cannot read it")
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path).split("\n"), 1)]
    urls = {line: number for number, line in reversed(lines) if line and not line.startswith("#")}
    if not urls:
        raise BadInput(f"{path}: no URL; write one on each line, like ntfys://ntfy.example.org/lab")
    if len(urls) > MAX_URLS:
        raise BadInput(f"{path}: more than {MAX_URLS} URLs, which is the limit")
    asset = apprise.AppriseAsset(
        app_id="t90", app_desc="t90", image_url_mask="", image_url_logo="", interpret_emojis=False
    )
    destinations: list[Destination] = []
    problems = []
    for line, number in sorted(urls.items(), key=lambda item: item[1]):
        url = re.sub(r"\s+#.*", "", line).strip("\"'")
        plugin = None if re.search(r"\s", url) else apprise.Apprise.instantiate(url, asset=asset)
        if plugin and plugin.enabled:
            name = f"line {number} of {path.name} ({plugin.service_name})"
            destinations += _destinations_of(name, url, plugin)
        else:
            problems.append(
                f"{path}: line {number}: Apprise cannot use this URL (it is not shown, as it may hold a "
                "password); write one URL on a line, with %20 for a space, and a webhook as jsons://HOST/PATH"
            )
    if problems:
        raise BadInput(*problems)
    return destinations
