"""What tests and benchmarks share: stations, logs, mocks, independent calculations and trials."""
