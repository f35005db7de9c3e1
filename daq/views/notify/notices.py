"""Which changes are worth a message, and when. No I/O; time is passed in."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from daq.monitors.findings import duration_text

_RELAPSE = 10  # a return within this many waits is a relapse, and doubles the wait
_LONGEST_WAIT = 64  # delays
_LEAST_DELAY_S = 0.01  # so that a wait can double

Kind = Literal["problem", "cleared", "waiting", "news"]
Key = tuple[str, str]  # the station, or "" for the broker, and a name for the matter


class Notice(NamedTuple):
    """One line of a message."""

    key: Key
    kind: Kind
    text: str


class Matter(NamedTuple):
    """Something that holds for a while, and is worth a notice if it lasts."""

    text: str
    kind: Kind = "problem"  # only the end of a problem is told


@dataclass
class _Course:
    matter: Matter  # as it was told, so that its clearing can be matched to it
    wait_s: float  # for how long it must be gone to count as cleared
    told: bool = False
    present_s: float = 0
    gone_s: float = 0
    was_present: bool = False
    relapse: bool = False


class Debouncer:
    """A filter that tells each matter once it has lasted for the delay, and once it has been gone as long.

    Shorter breaks do not start the count again, so a fault that flaps is told, and only once.
    """

    def __init__(self, delay_s: float) -> None:
        self._delay_s = max(delay_s, _LEAST_DELAY_S)
        self._courses: dict[Key, _Course] = {}

    @property
    def told(self) -> dict[Key, Matter]:
        return {key: course.matter for key, course in self._courses.items() if course.told}

    def resume(self, told: Mapping[Key, Matter]) -> None:
        self._courses = {key: _Course(matter, self._delay_s, told=True) for key, matter in told.items()}

    def update(
        self, present: Mapping[Key, Matter], known: Callable[[Key], bool], elapsed_s: float
    ) -> Iterator[Notice]:
        """Give the notices that are due. A matter that is neither present nor `known` stays as it is."""
        for key, matter in present.items():
            course = self._courses.setdefault(key, _Course(matter, self._delay_s))
            course.present_s += elapsed_s * course.was_present
            course.gone_s, course.was_present = 0, True
            if not course.told and course.present_s >= self._delay_s:
                course.told, course.matter = True, matter
                yield Notice(key, matter.kind, matter.text + self._lengthen_wait(course))
        for key, course in list(self._courses.items()):
            if key in present:
                continue
            course.gone_s += elapsed_s * (known(key) and not course.was_present)
            course.was_present = False
            if course.gone_s < course.wait_s:
                continue
            if course.told and course.matter.kind == "problem":
                yield Notice(key, "cleared", course.matter.text)
            course.relapse |= course.told
            course.told, course.present_s = False, 0
            if not course.relapse or course.gone_s >= _RELAPSE * course.wait_s:
                del self._courses[key]

    def _lengthen_wait(self, course: _Course) -> str:
        if not course.relapse:
            return ""
        course.wait_s = min(2 * course.wait_s, _LONGEST_WAIT * self._delay_s)
        if course.matter.kind != "problem":
            return ""
        return f" (again; it will count as cleared after {duration_text(course.wait_s)} without it)"
