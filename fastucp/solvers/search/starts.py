"""Where a restart begins: a rounding of the dual's convex combination, whole or in some periods only.

A rounding is seldom feasible. Its dispatch is then no guide to where the outputs should lie, but the
outputs in the combination are: they keep each unit's ramps, and together they meet demand.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.rows import OUTPUT
from fastucp.solvers.dispatch.one_bus import Dispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual


class Plan(NamedTuple):
    """Outputs that keep each unit's own rules but may miss demand, and the prices at which they are best."""

    commitment: Commitment
    output: Floats
    energy_price: Floats
    reserve_price: Floats


def rounded(dual: LagrangianDual, random: np.random.Generator | None) -> Plan:
    """Each unit takes one of its on/off schedules, and its mean output in the columns that have it."""
    bundle, commitment = dual.bundle, dual.draw_commitment(random)
    weight = bundle.columns["weight"] * (bundle.states == commitment[:, None]).all(axis=2)
    output = np.einsum(
        "ik,ikt->it", weight / weight.sum(axis=1, keepdims=True), bundle.schedule[:, :, OUTPUT]
    )
    price, reserve_price = dual.prices[: 2 * commitment.shape[1]].reshape(2, -1)
    return Plan(commitment, output, price - reserve_price, reserve_price.copy())


def grafted(fleet: Fleet, base: Dispatch, donor: Plan, periods: Flags) -> Plan:
    """`base`, with what `donor` does in one stretch of periods."""
    stretch = np.flatnonzero(periods)
    taken = _graft_mask(fleet, base.commitment, donor.commitment, stretch[0], stretch[-1] + 1)
    taken &= periods | (base.commitment != donor.commitment)
    return Plan(
        np.where(taken, donor.commitment, base.commitment),
        np.where(taken, donor.output, base.output),
        np.where(periods, donor.energy_price, base.energy_price),
        np.where(periods, donor.reserve_price, base.reserve_price),
    )


def _graft_mask(fleet: Fleet, base: Commitment, donor: Commitment, first: int, end: int) -> Flags:
    """The cells to take from `donor`: as near to range(first, end) as each unit's minimum times allow."""
    cuts = np.arange(base.shape[1] + 1)
    opening = np.where(_may_join(fleet, base, donor), np.abs(cuts - first), np.inf).argmin(axis=1)
    closing = np.where(_may_join(fleet, donor, base), np.abs(cuts - end), np.inf).argmin(axis=1)
    mask: Flags = (cuts[:-1] >= opening[:, None]) & (cuts[:-1] < closing[:, None])
    return mask


def _may_join(fleet: Fleet, head: Commitment, tail: Commitment) -> Flags:
    """(units, periods + 1): whether head[:t] and tail[t:] meet inside one run or rest that is long enough."""
    units, periods = fleet.units, head.shape[1]
    length = _lengths_so_far(head)[:, :-1] + _lengths_so_far(tail[:, ::-1])[:, ::-1][:, 1:]
    least = np.where(head[:, :-1] == 1, units["min_up"][:, None], units["min_down"][:, None])
    allowed = np.ones((len(units), periods + 1), np.bool_)
    allowed[:, 1:-1] = (head[:, :-1] == tail[:, 1:]) & (length >= least)
    # Where the two agree from the start or to the end, the join is one of them.
    allowed[:, 1:] |= np.logical_and.accumulate(head == tail, axis=1)
    allowed[:, -2::-1] |= np.logical_and.accumulate((head == tail)[:, ::-1], axis=1)
    return allowed


def _lengths_so_far(commitment: Commitment) -> Ints:
    """How many periods each run or rest has lasted, this one included."""
    period = np.arange(commitment.shape[1])
    switches = np.diff(commitment, axis=1, prepend=commitment[:, :1]) != 0
    lengths: Ints = period + 1 - np.maximum.accumulate(switches * period, axis=1)
    return lengths
