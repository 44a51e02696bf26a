"""Rounding cuts, against every point of small knapsacks."""

import itertools

import numpy as np
import pytest

from fastucp.kernels.lagrangian.rounding import CUT, find_cut

ITEMS = 8
POINTS = np.array(list(itertools.product((0.0, 1.0), repeat=ITEMS)))


def cut_of(weights, shares, need, widest=np.inf):
    """Its coefficients, its efficacy and its need."""
    table = np.array([weights, shares, shares, shares], float)
    found = find_cut(table, len(weights), float(need), 0.0, widest, np.empty(len(weights), np.int64))
    return table[CUT], *found


def test_a_cut_keeps_every_whole_point_and_misses_the_fractional_one_by_its_efficacy():
    random, found = np.random.default_rng(0), 0
    for _ in range(400):
        weights = random.integers(-20, 120, ITEMS) * random.choice([1.0, -1.0, 0.37])
        shares = np.clip(random.uniform(-1.5, 2.5, ITEMS), 0, 1)
        cut, efficacy, need = cut_of(weights, shares, weights @ shares)
        if efficacy > 0:
            found += 1
            assert (POINTS[POINTS @ weights >= weights @ shares] @ cut >= need - 1e-9).all()
            assert (need - cut @ shares) / np.linalg.norm(cut) == pytest.approx(efficacy)
    assert found > 150


def test_two_and_a_half_like_units_round_up_to_three():
    cut, _, need = cut_of([100] * 4, [0.625] * 4, 250)
    assert cut / need == pytest.approx([1 / 3] * 4)


def test_a_huge_item_that_is_off_does_not_weaken_the_cut():
    cut, efficacy, need = cut_of([100] * 4 + [1e6], [0.625] * 4 + [0], 250, widest=150.0)
    assert cut / need == pytest.approx([1 / 3] * 4 + [1])
    assert efficacy == pytest.approx(cut_of([100] * 4, [0.625] * 4, 250)[1])
