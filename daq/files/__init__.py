"""Users' files, as users really save them."""

from daq.files.thermometers import load_thermometer

__all__ = ["load_thermometer"]
