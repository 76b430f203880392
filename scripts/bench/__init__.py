"""Benchmarks: `make bench`. Each module here with a `run(bench)` function is one."""
