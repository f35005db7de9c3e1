"""A comparison calibration that runs by itself: it reads a station's log, and drives a bath."""
