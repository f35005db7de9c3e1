"""Which queries an instrument answers, of those that it need not have. No I/O."""

import time

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 600.0


class Support:
    """The queries that it answers. An answer settles one for good; a lack is tried again, ever less often."""

    def __init__(self) -> None:
        self.known: dict[str, bool] = {}
        self._retries: dict[str, tuple[float, float]] = {}  # when the next is due, and after what wait

    @property
    def lacking(self) -> list[str]:
        return list(self._retries)

    def is_worth_asking(self, query: str) -> bool:
        return query not in self._retries or time.monotonic() >= self._retries[query][0]

    def note(self, query: str, answered: bool) -> None:
        self.known[query] = answered
        if answered:
            self._retries.pop(query, None)
        else:
            wait_s = 2 * self._retries[query][1] if query in self._retries else _FIRST_RETRY_S
            wait_s = min(wait_s, _LONGEST_RETRY_S)
            self._retries[query] = time.monotonic() + wait_s, wait_s
