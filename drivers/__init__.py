"""The drivers of instruments and baths. They know ohms, ratios and set points, and nothing of `daq`."""
