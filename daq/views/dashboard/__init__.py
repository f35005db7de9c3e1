"""The live web page: a subscriber to the broker like any other, so it cannot disturb a measurement."""

from daq.views.dashboard.server import serving, serving_broker

__all__ = ["serving", "serving_broker"]
