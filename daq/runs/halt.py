"""The causes for which any run ends early."""


class Halt(Exception):
    """The run ends here. Its text is the cause, as the user is told it."""


class Unanswered(Halt):
    """Nobody has typed what the run asked for."""


class Stopped(Halt):
    """A person or the system has stopped the run."""
