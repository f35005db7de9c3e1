"""Owners on Windows, where a new file takes its permissions from its folder."""

from pathlib import Path


def hand_over(top: Path, like: Path, since: float) -> None:
    """Do nothing, as nothing is left to do."""


def how_to_write(path: Path) -> str:
    return "run this command as an administrator, or have one allow you to write there"


def how_to_read(path: Path) -> str:
    return "have an administrator allow you to read it"
