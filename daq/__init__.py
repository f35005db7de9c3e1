"""t90: ITS-90 temperatures with their uncertainty, from instrument to log and broker.

Each name here is loaded when it is first used, so that `import daq` and `t90 --help` are quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from daq.errors import BadInput, Remark
    from daq.interface.connection import Connection, connect
    from daq.interface.fits import Fit, calibrate
    from daq.interface.following import follow
    from daq.interface.logs import find_points, read_log
    from daq.interface.thermometers import BudgetTable, budget, convert, load_thermometer
    from daq.reading import Reading
    from daq.thermometry import Thermometer

__all__ = [
    "BadInput",
    "BudgetTable",
    "Connection",
    "Fit",
    "Reading",
    "Remark",
    "Thermometer",
    "budget",
    "calibrate",
    "connect",
    "convert",
    "find_points",
    "follow",
    "load_thermometer",
    "read_log",
]

_HOMES = {
    "daq.errors": ("BadInput", "Remark"),
    "daq.reading": ("Reading",),
    "daq.thermometry": ("Thermometer",),
    "daq.interface.connection": ("Connection", "connect"),
    "daq.interface.fits": ("Fit", "calibrate"),
    "daq.interface.following": ("follow",),
    "daq.interface.logs": ("find_points", "read_log"),
    "daq.interface.thermometers": ("BudgetTable", "budget", "convert", "load_thermometer"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'daq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
