"""Names for the array types in annotations, and arrays laid out for vector loads."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Commitment = NDArray[np.int8]
Records = Any  # a structured array: type checkers can't see its fields
Record = Any  # one element of such an array

_CACHE_LINE_BYTES = 64


def aligned_zeros(kind: type[np.floating], *shape: int) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE_BYTES
    return raw[start : start + size].view(kind).reshape(shape)
