"""What every command's arguments are checked for, before they are parsed."""

import re
from typing import Any

from typer.core import TyperCommand

from daq.errors import BadInput


class StrictCommand(TyperCommand):
    """A command that refuses two values for an option that takes one. The parser would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {name: p for p in self.params for name in (*p.opts, *p.secondary_opts) if name[0] == "-"}
        given: dict[Any, str] = {}
        words = iter(args)
        for word in words:
            name, equals, value = word.partition("=")
            if word == "--":
                break
            if not (option := options.get(name)):
                continue
            if getattr(option, "is_flag", False):
                value = str(name in option.opts)
            elif not equals:
                value = next(words, "")
            if not option.multiple and given.setdefault(option, value) != value:
                raise BadInput(
                    f"{option.opts[0]} is given twice with different values, but takes one; leave one out"
                )
        return super().parse_args(ctx, args)


class SignedCommand(StrictCommand):
    """A command that takes a negative number for a value, and not for an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Such a number is given a true minus sign, which `parse_number` reads and the parser passes over.
        with_value = {name for p in self.params if not getattr(p, "is_flag", True) for name in p.opts}
        signed = [
            "−" + word[1:]
            if re.match(r"-[.,]?\d", word) and before not in with_value and "--" not in args
            else word
            for before, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, signed)
