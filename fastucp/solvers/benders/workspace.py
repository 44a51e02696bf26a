"""One annealer's buffers, since kernels never allocate."""

import numpy as np

from fastucp.arrays import Commitment, Ints, aligned_zeros
from fastucp.kernels.benders.anneal import (
    LONGEST_CHAIN,
    MOST_CREW_CHANGES,
    PERIOD_STATE,
    Annealing,
    PricedMoves,
)
from fastucp.kernels.benders.improve import Scratch
from fastucp.kernels.benders.period_cuts import CHORDS, PeriodCuts
from fastucp.kernels.benders.period_lp import Simplex
from fastucp.kernels.benders.period_model import MOST_EXTRA_PIECES, PIECE, PeriodModel
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.rows import CREW_ROW
from fastucp.kernels.search.move_listing import LONGEST_MOVE, MOST_ZONES
from fastucp.kernels.search.moves import MOVE
from fastucp.kernels.search.trust_region import SLOT
from fastucp.solvers.dispatch.answer import starts_and_stops
from fastucp.solvers.problem.data import ProblemData

MOST_MOVES = 160


def ramp_reach(fleet: Fleet) -> int:
    """How many periods on each side of a move may feel it."""
    units = fleet.units
    slowest = np.maximum(np.minimum(units["ramp_up"], units["ramp_down"]), 1e-9)
    periods = np.ceil((fleet.p_max.max(axis=1) - units["p_min"]) / slowest) * units["ramps_bind"]
    return int(min(max(periods.max(), 1), len(fleet.periods))) + 2


class Crews:
    """The crew rows, which count starts and so need no dispatch."""

    def __init__(self, data: ProblemData) -> None:
        self._fleet = data.fleet
        table = data.rows.table
        rows = data.rows.where((table["kind"] == CREW_ROW) & (table["period"] == 0))
        self._most = np.rint(-rows.table["need"]).astype(np.int64)
        crew, terms = rows.entries()
        order = np.argsort(terms["resource"], kind="stable")
        self._unit = terms["resource"][order]
        self.of_units: Ints = crew[order]
        self.unit_starts: Ints = np.searchsorted(self._unit, np.arange(data.first_store + 1))

    def starts_left(self, commitment: Commitment) -> Ints:
        left = np.repeat(self._most[:, None], commitment.shape[1], axis=1)
        if len(left):
            np.subtract.at(left, self.of_units, starts_and_stops(self._fleet, commitment)[0][self._unit])
        return left.ravel()


class Workspace:
    def __init__(self, fleet: Fleet, cuts: int, columns: int) -> None:
        count, periods = fleet.p_max.shape
        self.margin = ramp_reach(fleet)
        frame = min(LONGEST_MOVE + 2 * self.margin, periods)
        self._pieces = fleet.units["end_segment"] - fleet.units["first_segment"] + MOST_EXTRA_PIECES
        self.cuts = cuts
        self.slots = np.zeros((count, periods), SLOT)
        moves = np.zeros(2 * MOST_MOVES + LONGEST_MOVE + columns + 4, MOVE)
        moves["group"][0] = -1
        moves["first_row"][0] = frame
        self.pool = PricedMoves(
            moves,
            np.zeros((MOST_MOVES + 1, frame), np.int32),
            np.zeros((MOST_MOVES + 1, frame), np.int8),
            aligned_zeros(np.float32, MOST_MOVES * frame + 1, cuts),
            np.zeros((MOST_MOVES + 1, 1 + MOST_CREW_CHANGES), np.int64),
            np.zeros(0, np.int64),
        )
        self.annealing = Annealing(
            aligned_zeros(np.float32, 2, frame, cuts),
            np.zeros(frame, PERIOD_STATE),
            np.zeros((frame, MOST_MOVES), np.int32),
            np.zeros(count * MOST_ZONES, np.int32),
            np.zeros(MOST_MOVES + 1, np.int32),
            np.zeros((LONGEST_CHAIN, 2), np.int64),
        )
        self.scratch = Scratch(
            np.zeros(periods, SLOT),
            np.zeros((MOST_MOVES + 1, periods), SLOT),
            np.zeros(cuts),
            np.zeros(frame),
            np.zeros(periods),
        )

    def no_cuts(self) -> PeriodCuts:
        periods = self.slots.shape[1]
        shape = periods, self.cuts
        prices = np.zeros((2, periods, 0, self.cuts))
        tables = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
        return PeriodCuts(
            np.zeros((*shape, 0)), prices[0], prices[1], *tables, np.zeros(self._pieces.max(), PIECE)
        )

    def simplex(self, model: PeriodModel) -> Simplex:
        pieces = CHORDS * (int(self._pieces.sum()) + model.others.shape[1]) + model.slacks.shape[1]
        _, resources, rows = model.on_output.shape
        return Simplex(
            np.empty(pieces, PIECE),
            np.empty((4, pieces)),
            np.empty(pieces, np.int64),
            np.empty((2, resources)),
            np.empty((rows, rows)),
            np.empty(rows, np.int64),
            np.empty(rows),
            np.empty(rows),
        )
