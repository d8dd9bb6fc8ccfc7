"""The simulated and real data that the tests, the parity cases and the benchmarks share."""
