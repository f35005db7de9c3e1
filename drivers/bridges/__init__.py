"""Thermometry bridges and readouts: one file for a family."""
