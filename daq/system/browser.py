"""Finding Chrome, Edge or Chromium, which print pages for t90."""

import os
import shutil
from pathlib import Path

VARIABLE = "T90_BROWSER"

_COMMANDS = ("google-chrome", "chromium", "chromium-browser", "microsoft-edge", "chrome", "msedge")
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
_ON_WINDOWS = ("Microsoft/Edge/Application/msedge.exe", "Google/Chrome/Application/chrome.exe")
_ON_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")


def browser_command() -> list[str] | None:
    """Return the command that starts the browser: the one that the user named, or else the first found."""
    folders = filter(None, map(os.environ.get, _WINDOWS_FOLDERS))
    usual = [
        *_COMMANDS,
        *(str(Path(folder, program)) for folder in folders for program in _ON_WINDOWS),
        *(f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS),
    ]
    named = os.environ.get(VARIABLE)
    program = next(filter(None, map(shutil.which, [named] if named else usual)), None)
    if program is None:
        return None
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for root, it starts only without its sandbox
    return [program, "--no-sandbox"] if is_root else [program]
