"""t90: ITS-90 temperatures with their uncertainty, from instrument to log and broker."""
