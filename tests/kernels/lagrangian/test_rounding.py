"""Rounding cuts, against every point of small knapsacks."""

import itertools

import numpy as np
import pytest

from fastucp.kernels.lagrangian.rounding import Cuts, Knapsacks, find_cuts

ITEMS = 8
POINTS = np.array(list(itertools.product((0.0, 1.0), repeat=ITEMS)))


def cuts_of(weights, values, needs):
    cuts = Cuts(np.empty(weights.shape), np.empty(len(needs)), np.empty(len(needs)))
    items = weights.shape[1]
    find_cuts(
        Knapsacks(weights, values, needs, np.zeros(len(needs))),
        np.empty(items),
        np.empty(items, np.int64),
        cuts,
    )
    return cuts


def test_a_cut_keeps_every_whole_point_and_misses_the_fractional_one_by_its_efficacy():
    random = np.random.default_rng(0)
    weights = random.integers(-20, 120, (400, ITEMS)) * random.choice([1.0, -1.0, 0.37], (400, 1))
    values = np.clip(random.uniform(-1.5, 2.5, weights.shape), 0, 1)
    needs = (weights * values).sum(axis=1)
    cuts = cuts_of(weights, values, needs)
    found = np.flatnonzero(cuts.efficacies > 0)
    assert len(found) > 150
    for k in found:
        cut = cuts.coefficients[k]
        assert (POINTS[POINTS @ weights[k] >= needs[k]] @ cut >= cuts.needs[k] - 1e-9).all()
        assert (cuts.needs[k] - cut @ values[k]) / np.linalg.norm(cut) == pytest.approx(cuts.efficacies[k])


def test_two_and_a_half_like_units_round_up_to_three():
    cuts = cuts_of(np.full((1, 4), 100.0), np.full((1, 4), 0.625), np.array([250.0]))
    assert cuts.coefficients[0] / cuts.needs[0] == pytest.approx([1 / 3] * 4)
