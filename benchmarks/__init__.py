"""Timings. Each module's `measure()` returns named figures; `python -m benchmarks` runs them."""
