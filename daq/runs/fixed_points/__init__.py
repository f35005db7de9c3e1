"""Calibrating thermometers in fixed-point cells, between which an operator moves them."""
