"""What stands behind `jit.py`: the disk cache, a shorter Numba pipeline, and running with no compiler."""
