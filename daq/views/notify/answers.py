"""The HTTP answers to a message. Apprise gives only success or failure, and keeps the rest to itself."""

import contextlib
import time
from collections.abc import Iterator
from contextvars import ContextVar
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

from requests import PreparedRequest, Response
from requests.adapters import HTTPAdapter


class Answer(NamedTuple):
    """What a server said to one request."""

    method: str
    status: int
    retry_after_s: float

    @property
    def drops_the_body(self) -> bool:
        """Tell whether it is a redirect that turns a POST into a GET (RFC 9110, section 15.4)."""
        return self.status in (301, 302, 303) and self.method != "GET"


_heard: ContextVar[list[Answer] | None] = ContextVar("answers", default=None)
_send = HTTPAdapter.send


@contextlib.contextmanager
def overheard() -> Iterator[list[Answer]]:
    """Collect the answers that Apprise gets within the block. Its threads inherit the context."""
    HTTPAdapter.send = _send_and_listen  # type: ignore[method-assign,assignment]
    answers: list[Answer] = []
    token = _heard.set(answers)
    try:
        yield answers
    finally:
        _heard.reset(token)


def _send_and_listen(adapter: HTTPAdapter, request: PreparedRequest, *more: Any, **options: Any) -> Response:
    response = _send(adapter, request, *more, **options)
    if (answers := _heard.get()) is not None:
        wait_s = _wait_s(response.headers.get("Retry-After", ""), response.headers.get("Date", ""))
        answers.append(Answer(request.method or "", response.status_code, wait_s))
    return response


def _wait_s(retry_after: str, date: str) -> float:
    """Read Retry-After, which is seconds or a date by the server's clock (RFC 9110, section 10.2.3)."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        now = parsedate_to_datetime(date).timestamp() if date else time.time()
        return parsedate_to_datetime(retry_after).timestamp() - now
    except (ValueError, OverflowError):
        return 0
