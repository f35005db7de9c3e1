"""The one error that is the user's to mend, and the one warning."""


class BadInput(ValueError):
    """A file, option or value cannot be used. Each problem names the place, the cause and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class Remark(UserWarning):
    """Something was assumed, left out or found doubtful. A command says the same on standard error."""
