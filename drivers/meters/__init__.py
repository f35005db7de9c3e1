"""Multimeters and their scanners: one file for a family."""
