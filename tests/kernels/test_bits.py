import numba
import pytest

from fastucp.kernels.bits import leading_zeros, trailing_zeros


@numba.njit
def both(bits):
    return leading_zeros(bits), trailing_zeros(bits)


@pytest.mark.parametrize(
    ("bits", "expected"), [(0, (64, 64)), (1, (63, 0)), (40, (58, 3)), (-1, (0, 0)), (-(2**63), (0, 63))]
)
def test_zeros_are_counted_alike_with_and_without_the_compiler(bits, expected):
    assert both(bits) == (leading_zeros(bits), trailing_zeros(bits)) == expected
