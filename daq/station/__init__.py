"""The station file: what is on the bench, as the user states it. Reports need it as the daemon does."""
