"""Loops from zero over contiguous slices, which is the form that LLVM vectorises."""

from fastucp.arrays import Floats, Singles
from fastucp.kernels.jit import inline


@inline
def dot(short: Floats, long: Floats | Singles) -> float:
    """Over the length of the first."""
    total = 0.0
    for j in range(len(short)):
        total += short[j] * long[j]
    return total


@inline
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    """Over the length of `source`."""
    for j in range(len(source)):
        target[j] += factor * source[j]
