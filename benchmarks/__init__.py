"""Timings of sdpframe beside other solvers. Run `python -m benchmarks --help` on Linux."""
