"""SplitMix64 random streams. A stream is a one-element uint64 array, so each task can own one."""

import numpy as np
from numpy.typing import NDArray

from fastucp.kernels.jit import inline

Stream = NDArray[np.uint64]


@inline
def next_bits(stream: Stream) -> int:
    """53 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))  # type: ignore[no-any-return,return-value,unused-ignore]


@inline
def uniform(stream: Stream) -> float:
    """In [0, 1)."""
    return next_bits(stream) * 2.0**-53


@inline
def below(stream: Stream, count: int) -> int:
    """In range(count), for a count under 2^31."""
    return ((next_bits(stream) >> 21) * count) >> 32
