"""Numba code: arrays in, arrays out. No I/O, and no knowledge of `Case`."""
