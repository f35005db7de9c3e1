"""Where readings go: the log, and from there the broker."""
