"""The station: its file, its acquisition loops and its life as a daemon."""
