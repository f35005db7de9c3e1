"""The daemon: the loops that measure, its health, and its life as a process."""
