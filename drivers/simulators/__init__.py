"""The instruments' side of each wire protocol, and the faults that can be injected."""
