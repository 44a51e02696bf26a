import numba
import numpy as np
import pytest

from fastucp.kernels.simd import (
    DOUBLE_WIDTH,
    WIDTH,
    first_negative,
    highest,
    lane_sum,
    larger,
    load,
    smaller,
    splat,
    store,
)


def combine(numbers, at, found):
    one, other = load(numbers, (0, at)), load(numbers, (1, 0))
    store(found, (0, 0), (one + other) * one - 2.0 / other)
    store(found, (1, 0), larger(one, other))
    store(found, (2, 0), smaller(one, 0.5))
    store(found, (3, 0), splat(7))
    return highest(one), lane_sum(one), first_negative(one)


either_way = pytest.mark.parametrize("combine", [combine, numba.njit(boundscheck=True)(combine)])


@either_way
@pytest.mark.parametrize("negative", [0, 7, WIDTH - 1, WIDTH])
def test_lanes_act_like_arrays(combine, negative):
    numbers = np.random.default_rng(negative).uniform(0.1, 1, (2, WIDTH + 3)).astype(np.float32)
    numbers[0, 3 + negative :: 2] *= -1
    one, other, found = numbers[0, 3:], numbers[1, :WIDTH], np.zeros((4, WIDTH), np.float32)
    assert combine(numbers, 3, found) == pytest.approx((one.max(), one.sum(), negative), abs=1e-5)
    expected = [(one + other) * one - 2 / other, np.maximum(one, other), np.minimum(one, 0.5), [7] * WIDTH]
    assert found == pytest.approx(np.array(expected), abs=1e-5)


@either_way
def test_bounds_checking_covers_the_last_lane(combine):
    with pytest.raises(IndexError):
        combine(np.ones((2, WIDTH), np.float32), 1, np.zeros((4, WIDTH), np.float32))


def combine_doubles(numbers, found):
    one, other = load(numbers, (0, 1)), load(numbers, (1, 0))
    store(found, (0, 0), smaller(one / other - 0.1, 1.5))
    store(found, (1, 0), larger(one * np.nan, other))


@pytest.mark.parametrize("combine", [combine_doubles, numba.njit(boundscheck=True)(combine_doubles)])
def test_doubles_keep_their_precision(combine):
    numbers = np.random.default_rng(0).uniform(0.1, 1, (2, DOUBLE_WIDTH + 1))
    one, other, found = numbers[0, 1:], numbers[1, :-1], np.zeros((2, DOUBLE_WIDTH))
    combine(numbers, found)
    assert found.tolist() == [np.minimum(one / other - 0.1, 1.5).tolist(), other.tolist()]
