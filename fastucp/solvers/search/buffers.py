"""The memory that one annealer's kernels work in."""

import numpy as np

from fastucp.arrays import Singles, aligned_zeros
from fastucp.kernels.search.anneal import FRAME_ROWS, LONGEST_CHAIN, Workspace
from fastucp.kernels.search.move_listing import MOST_ZONES
from fastucp.kernels.search.moves import MOVE, MovePool
from fastucp.kernels.search.price_grid import Grid
from fastucp.kernels.search.trust_region import SLOT
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.search.neighbourhoods import NeighbourhoodSampler

_EXPONENTIAL_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)


def _aligned(*shape: int) -> Singles:
    return aligned_zeros(np.float32, *shape)


def _frame(sampler: NeighbourhoodSampler) -> int:
    """The most periods that a neighbourhood's moves can touch, in whole vectors."""
    return -(-min(sampler.widest + 2 * sampler.guide.margin, sampler.periods) // WIDTH) * WIDTH


def new_grid(sampler: NeighbourhoodSampler) -> Grid:
    by_lane = _aligned(3, sampler.periods, len(sampler.offsets))
    by_period = _aligned(2, sampler.periods + 2 * WIDTH)
    return Grid._make([*by_lane, *by_period, sampler.implied, np.ones_like(by_period[0])])


def new_pool(sampler: NeighbourhoodSampler) -> MovePool:
    frame, moves = _frame(sampler), sampler.most_moves
    pool = MovePool(
        moves=np.zeros(2 * moves + sampler.widest + sampler.guide.column_pool.shape[1], MOVE),
        row_of=np.zeros((moves, frame), np.int32),
        spare=_aligned(moves, frame),
        reserve_room=_aligned(moves, frame),
        rows=_aligned(moves * frame, len(sampler.offsets)),
        draft=np.zeros(sampler.periods, SLOT),
    )
    pool.moves["group"][0] = -1
    pool.moves["first_row"][0] = frame
    return pool


def new_workspace(sampler: NeighbourhoodSampler) -> Workspace:
    frame, moves = _frame(sampler), sampler.most_moves
    return Workspace(
        frame=_aligned(FRAME_ROWS, frame + WIDTH),
        net_cost=_aligned(2, frame, len(sampler.offsets)),
        covering=np.zeros((frame, moves), np.int32),
        active=np.zeros(len(sampler.guide.value) * MOST_ZONES, np.int32),
        chosen=np.zeros(moves, np.int32),
        chain=np.zeros((LONGEST_CHAIN, 2), np.int64),
        exponentials=_EXPONENTIAL_QUANTILES,
    )
