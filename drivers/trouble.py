"""What can go wrong between a question and its answer. Each message is for the user to read."""

from drivers.sample import SampleStatus


class Trouble(Exception):
    """A failure after which nothing is trusted until the link is opened again and is back in step."""

    status: SampleStatus = "no_reply"


class LinkDown(Trouble):
    """A link that cannot be opened, or has broken."""


class Silence(Trouble):
    """The lack of a whole reply in time."""


class BadReply(Trouble):
    status = "bad_reply"


class WrongForm(BadReply):
    """A whole line that came in answer to a query, in a form that the query's reply does not have."""

    def __init__(self, line: str, query: str) -> None:
        super().__init__(f"{shown(line)} is no valid reply to {query}")
        self.line = line


class NoValue(Exception):
    """The word of an instrument, which is in step, that it has no valid measurement."""

    def __init__(self, status: SampleStatus, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Impossible(ValueError):
    """The error of a key that asks for what the model cannot do."""

    def __init__(self, key: str, cause_and_cure: str) -> None:
        super().__init__(f"{key}: {cause_and_cure}")


def shown(received: bytes | bytearray | str) -> str:
    """Return received bytes, short and safe to print."""
    text = received if isinstance(received, str) else received.decode("latin-1")
    return ascii(text[:80]) + ("..." if len(text) > 80 else "")
