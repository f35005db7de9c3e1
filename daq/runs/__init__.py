"""Runs are procedures that follow a plan, read a station's log, and keep their points in a folder."""
