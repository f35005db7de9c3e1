"""Readings in, findings out. Pure, so that the same code serves live data and old logs."""

from daq.monitors.monitor import Monitor
from daq.monitors.settings import MonitorSettings

__all__ = ["Monitor", "MonitorSettings"]
