"""The service benchmarks: `make bench`. docs/performance.md holds the figures."""
