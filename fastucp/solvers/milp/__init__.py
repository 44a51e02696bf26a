"""The case as a mixed-integer program on HiGHS. No Numba, so a worker process starts quickly."""
