"""The side of `daq.system` for Windows."""
