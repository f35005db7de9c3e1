"""What a command would say on standard error, turned into Python's warnings."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from daq.errors import Remark
from daq.files.text import collecting_remarks

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_MOST = 20  # a damaged log can have a remark for every row


def remarking(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function print nothing. Its remarks are warnings at the caller's line, also if it fails."""

    @wraps(function)
    def quiet(*arguments: Arguments.args, **keys: Arguments.kwargs) -> Result:
        remarks: list[str] = []
        try:
            with collecting_remarks(remarks):
                return function(*arguments, **keys)
        finally:
            texts = list(dict.fromkeys(each.removeprefix("warning: ") for each in remarks))
            if len(texts) > _MOST:
                texts[_MOST - 1 :] = [f"{len(texts) - _MOST + 1} more remarks, the last being: {texts[-1]}"]
            for text in texts:
                warnings.warn(text, Remark, stacklevel=2)

    return quiet
