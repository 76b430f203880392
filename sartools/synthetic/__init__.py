"""Simulated platforms, terrain and images, for the demo, the tests and the benchmarks."""
