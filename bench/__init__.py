"""What measures fastucp: a pytest-benchmark suite for the kernels, and the figures of docs/benchmarks.md."""
