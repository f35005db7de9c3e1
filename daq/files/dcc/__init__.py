"""Reading a Digital Calibration Certificate (DCC), schema 3.0 and later. See docs/reference/dcc.md."""
