"""The guard against a number that has lost a character on the line, and still parses."""

import math
import re

MOST_COPIES = 7
_COPIES_OF_A_LEAP = 4  # on a bad line, two replies in a row are sometimes cut at the same place

_ZEROS = str.maketrans("123456789-e", "000000000+E")
_DECIMALS = re.compile(r"\.(\d*)")


def layout(text: str) -> str:
    """Return where a number has its digits, its point and its signs."""
    return text.translate(_ZEROS)


def _frame_and_decimals(text: str) -> tuple[str, int]:
    decimals = _DECIMALS.search(text)
    return _DECIMALS.sub(".", layout(text)), len(decimals[1]) if decimals else 0


class Digits:
    """The layout that one input's numbers have had. A number in another is asked for again.

    An instrument that drops trailing zeros sends short numbers that are right. Nothing tells those from
    damaged ones, so a short number is believed only when the next replies show that the line is sound.
    """

    def __init__(self, usual: str) -> None:
        self._known = layout(usual)
        self.last_value = math.nan

    def is_usual(self, text: str) -> bool:
        return layout(text) == self._known

    def believes(self, copies: list[str]) -> bool:
        """Say whether the last of these successive numbers, none of them usual, is whole."""
        if len(copies) < 2:
            return False
        before, last = copies[-2:]
        (frame, decimals), (frame_before, decimals_before) = map(_frame_and_decimals, (last, before))
        if frame != frame_before or decimals < decimals_before:
            return False
        known_frame, known_decimals = _frame_and_decimals(self._known)
        # A number without its exponent or its first digit is shorter, and far from the last.
        is_leap = not math.isclose(float(last), self.last_value, rel_tol=0.1)
        if len(frame) < len(known_frame) and is_leap:
            frames = [_frame_and_decimals(copy)[0] for copy in copies[-_COPIES_OF_A_LEAP:]]
            if frames != [frame] * _COPIES_OF_A_LEAP:
                return False
        is_short = frame == known_frame and decimals < known_decimals
        if is_short and len(copies) < 3:
            return False
        if not is_short or last.upper().partition("E")[0].endswith("0"):  # then it drops no zeros
            self._known = layout(last)
        return True
