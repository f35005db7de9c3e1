"""The side of `daq.system` for Linux and macOS."""
