"""The cuts that a line of search has learnt, which outlive any one model of the periods."""

import numpy as np

from fastucp.arrays import Floats, aligned_zeros
from fastucp.kernels.rows import BALANCE_ROW, CREW_ROW
from fastucp.kernels.search.period_cuts import FOR_EVER, PeriodCuts
from fastucp.kernels.search.period_model import MOST_EXTRA_PIECES, PIECE, PeriodModel
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.search.period_rows import PeriodRows, matching

WALLS = 4
MOST_CUTS = 3 * WIDTH
_ROWS_FOR_MORE_CUTS = (3, 6)


class CutPool:
    def __init__(self, data: ProblemData, frame: int, least_cuts: int) -> None:
        self._least_cuts = least_cuts
        self._data = data
        self._frame = frame
        self._rows: PeriodRows | None = None
        self._cuts: PeriodCuts | None = None
        self._segments = int((data.fleet.units["end_segment"] - data.fleet.units["first_segment"]).max())

    def priced(self, rows: PeriodRows, model: PeriodModel, lagrangian: Floats, rounding: float) -> PeriodCuts:
        """The cuts so far, for a new model. `prepare_blocks` has yet to value them."""
        cuts = self._cuts if self._cuts and rows is self._rows else self._carried_over(rows)
        self._rows = rows
        limits = model.slacks["cost"].reshape(len(lagrangian), 2, -1)
        highest = np.zeros(lagrangian.shape)
        highest[rows.block, rows.place] = limits[rows.block, 1, rows.group]
        multipliers = cuts.multipliers
        multipliers[:, : 1 + WALLS] = lagrangian[:, None]
        self._build_walls(multipliers, limits[:, 0] + lagrangian, highest - lagrangian)
        block, cut, place = self._crew_walls
        multipliers[block, cut] = lagrangian[block]
        multipliers[block, cut, place] = highest[block, place]
        np.clip(multipliers, -limits[:, :1], highest[:, None], out=multipliers)
        np.matmul(rows.coefficients, multipliers.transpose(0, 2, 1), out=cuts.price)
        cuts.rough_price[:] = cuts.price
        pieces = np.zeros(self._segments + MOST_EXTRA_PIECES + 5 * model.bands.shape[3], PIECE)
        self._cuts = cuts._replace(rounding=rounding, pieces=pieces)
        return self._cuts

    def _build_walls(self, multipliers: Floats, room_below: Floats, room_above: Floats) -> None:
        """Too much supply, too little, too little reserve, and too little of the two together."""
        balance, reserve = self._is_balance, self._is_reserve
        multipliers[:, 1] -= balance * room_below.min(axis=1, where=balance, initial=1e300, keepdims=True)
        for cut, moved in enumerate((balance, reserve, balance | reserve), 2):
            multipliers[:, cut] += moved * room_above.min(axis=1, where=moved, initial=1e300, keepdims=True)

    def _carried_over(self, rows: PeriodRows) -> PeriodCuts:
        self._is_balance = rows.by_block(rows.table["kind"] == BALANCE_ROW) > 0
        self._is_reserve = rows.by_block(self._data.is_system_reserve(rows.table)) > 0
        blocks, columns, width = rows.coefficients.shape
        known = self._cuts.value.shape[1] if self._cuts else 0
        count = max(
            WIDTH * (1 + int(np.searchsorted(_ROWS_FOR_MORE_CUTS, width, "right"))), known, self._least_cuts
        )
        # Only the ants have crews among their rows. Each gets a wall, since no sample would find it.
        is_crew = rows.by_block(rows.table["kind"] == CREW_ROW) > 0
        rank = np.cumsum(is_crew, axis=1)
        block, place = np.nonzero(is_crew)
        self._crew_walls = block, WALLS + rank[block, place], place
        count = max(count, self._least_cuts + int(rank.max()) // WIDTH * WIDTH)
        shape = blocks, count
        cuts = PeriodCuts(
            np.zeros((*shape, width)),
            np.empty((blocks, columns, count)),
            aligned_zeros(np.float32, blocks, columns, count),
            np.zeros(shape),
            np.zeros(shape),
            np.zeros(shape),
            np.zeros(shape, np.int64),
            0.0,
            np.zeros(0, PIECE),
            aligned_zeros(np.float32, self._frame, count),
        )
        if self._cuts and (old := self._rows):
            by_row = self._cuts.multipliers[old.block, :, old.place]
            cuts.multipliers[rows.block, :known, rows.place] = matching(by_row, old.keys, rows.keys)
            cuts.last_used[:, :known] = self._cuts.last_used
            cuts.value[:] = self._cuts.value[:, :1]
            cuts.value[:, :known] = self._cuts.value
        walls = WALLS if self._is_reserve.any() else 2
        cuts.last_used[:, : 1 + walls] = cuts.last_used[self._crew_walls[:2]] = FOR_EVER
        return cuts
