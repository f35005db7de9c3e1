"""Where the manual's pages are on this computer: in the checkout, or in the copy that the wheel installs."""

from pathlib import Path

_BESIDE = Path(__file__).parents[1]
_INSTALLED = _BESIDE / "t90_manual"  # laid out like the checkout, so that links to the examples hold
FOLDER = (_INSTALLED if _INSTALLED.is_dir() else _BESIDE) / "docs"


def page(name: str) -> Path:
    """Return the file of a page such as `guides/broker`, for a message to name."""
    return FOLDER / f"{name}.md"
