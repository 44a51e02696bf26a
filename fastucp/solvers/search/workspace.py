"""One annealer's buffers, since kernels never allocate."""

import numpy as np

from fastucp.arrays import aligned_zeros
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.anneal import DRAWS, LONGEST_CHAIN, Annealing, PricedMoves
from fastucp.kernels.search.counters import CHANGE, Counted
from fastucp.kernels.search.improve import Undoing
from fastucp.kernels.search.move_listing import LONGEST_MOVE, MOST_ZONES
from fastucp.kernels.search.moves import MOVE
from fastucp.kernels.search.trust_region import SLOT
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.search.cut_pool import MOST_CUTS
from fastucp.solvers.search.guidance import Guidance

MOST_MOVES = 160
_MOST_COUNTERS_A_MOVE = 12
_QUANTILES = (np.arange(DRAWS) + 0.5) / DRAWS


def ramp_reach(fleet: Fleet) -> int:
    """How many periods on each side of a move may feel it."""
    units = fleet.units
    slowest = np.maximum(np.minimum(units["ramp_up"], units["ramp_down"]), 1e-9)
    periods = np.ceil((fleet.p_max.max(axis=1) - units["p_min"]) / slowest) * units["ramps_bind"]
    return int(min(max(periods.max(), 1), len(fleet.periods))) + 3


class Workspace:
    def __init__(self, guide: Guidance, random: np.random.Generator) -> None:
        self._fleet = fleet = guide.data.fleet
        count, periods = fleet.p_max.shape
        scenarios = guide.data.scenario_count
        self.margin = ramp_reach(fleet)
        self.frame = frame = min(LONGEST_MOVE + 2 * self.margin, periods)
        tiles, places, pool = -(-frame // WIDTH) * scenarios, 2 * MOST_CUTS, MOST_MOVES + 1
        self.draft = np.zeros(periods, SLOT)
        moves = np.zeros(2 * MOST_MOVES + LONGEST_MOVE + guide.column_pool.shape[1] + 4, MOVE)
        moves["group"][0] = -1
        changes = np.zeros((pool, _MOST_COUNTERS_A_MOVE * scenarios), CHANGE)
        counters = guide.counters
        self.pool = PricedMoves(
            moves,
            np.zeros((pool, tiles), np.int32),
            np.zeros((pool, -(-frame // WIDTH) * WIDTH), np.int8),
            aligned_zeros(np.float32, (pool * tiles + 1) * places, WIDTH),
            Counted(
                counters.starts, counters.uses, np.zeros(0), np.zeros(0), changes, np.zeros(pool, np.int64)
            ),
        )
        self.annealing = Annealing(
            aligned_zeros(np.float32, 2, tiles, places, WIDTH),
            aligned_zeros(np.float32, tiles, places, WIDTH),
            aligned_zeros(np.float32, 3, tiles, WIDTH),
            np.zeros((tiles * WIDTH, places), np.int16),
            np.zeros(tiles, np.int64),
            np.zeros(tiles + 1, np.int64),
            np.zeros((tiles * WIDTH, pool), np.int16),
            np.zeros(count * MOST_ZONES, np.int32),
            np.zeros(pool, np.int32),
            np.zeros((LONGEST_CHAIN, 2), np.int64),
            -np.log(_QUANTILES),
            random.uniform(0.5, 1.5, DRAWS + WIDTH).astype(np.float32),
        )
        self.undoing = Undoing(
            np.empty(pool * scenarios * (frame + 4), SLOT),
            np.empty((pool * scenarios, 3), np.int64),
            np.empty(scenarios * periods),
        )
