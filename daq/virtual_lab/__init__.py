"""Baths, cells and thermometers behind the simulated instruments. See docs/reference/simulation.md."""

from daq.virtual_lab.sensors import sensor_for
from daq.virtual_lab.settings import SimulationSettings

__all__ = ["SimulationSettings", "sensor_for"]
