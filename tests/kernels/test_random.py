import numba
import numpy as np
import pytest

from fastucp.kernels.random import below, next_bits, uniform


@numba.njit
def draw(stream, count):
    return next_bits(stream), uniform(stream), below(stream, count)


def split_mix(state):
    while True:
        bits = state = (state + 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        yield bits ^ bits >> 31


@pytest.mark.parametrize("seed", [0, 12345, 2**64 - 1])
def test_draws_follow_split_mix_in_whole_numbers(seed):
    stream, twin = np.array([seed], np.uint64), split_mix(seed)
    for count in [1, 7, 2**31 - 1] * 20:
        expected = next(twin) >> 11, (next(twin) >> 11) / 2**53, (next(twin) >> 32) * count // 2**32
        assert draw(stream, count) == expected
