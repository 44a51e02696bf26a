"""What the default ants see: the search's model of each period, laid out around a reference schedule.

The first reference is a rounding of the dual, and then it is the best tour since. A tour that a dispatch
refutes is the reference for one careful walk, to mend it. When walks stop gaining, a new rounding follows.
"""

import math
from dataclasses import dataclass

import numpy as np

from fastucp.arrays import Commitment, aligned_zeros
from fastucp.kernels.rows import LINE_ROW
from fastucp.kernels.states.lanes import Lanes
from fastucp.kernels.states.to_go import price_edges
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.rounding import balanced_rounding, dive
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import ANNEALING, SurrogateParameters
from fastucp.solvers.search.starts import planned
from fastucp.solvers.search.surrogate import Surrogate, stints
from fastucp.solvers.search.trust import TrustHistory
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.transitions import stop_depth, transition_table

_PERIODS_VALUED_AT_ONCE = 24
# The ants stray further from the reference than the annealing does, so they need more cuts.
_SURROGATE = SurrogateParameters(samples=(4, 3), first_samples=30, least_cuts=48)


@dataclass(frozen=True)
class OutlookParameters:
    walks_a_model: int = 2  # around the same reference
    patience: int = 3  # walks with no gain, before a new rounding
    gain_that_counts: float = 0.03  # as a share of the gap
    gap_for_roundings: float = 1e-3  # under this, no other rounding is likely to do better
    last_patience: int = 6  # walks with no gain that end the solve, at such a gap
    failures_a_wide_walk: int = 3
    most_failures: int = 9  # to mend a rounding


PARAMETERS = OutlookParameters()


class Outlook:
    """`leader` is the best tour since the last rounding, or the latest while none is feasible."""

    def __init__(self, state: SolveState, dual: LagrangianDual, random: np.random.Generator) -> None:
        self._state = state
        self._random = random
        self._guide = Guidance(state, dual, is_for_ants=True)
        self._history = TrustHistory(self._guide, ANNEALING.trust, random, state.case.period_hours)
        self._surrogate = Surrogate(
            self._guide, _SURROGATE, _PERIODS_VALUED_AT_ONCE, state.stream(4), state.out_of_time
        )
        self.table = transition_table(state.data)
        self.tight: LagrangianDual | None = None  # the dual with cuts
        self._latest = self.leader = self.reference = state.best or self._rounding(dual, None)
        self._lanes: Lanes | None = None
        self._walks = 0  # on these lanes
        self.idle_walks = 0  # in a row, with no gain
        self.failures = 0  # walks in a row that have left the reference infeasible
        self.offset = 0.0  # the costs that the lanes leave out

    def _rounding(self, dual: LagrangianDual, near: Dispatch | None) -> Dispatch:
        matrix = (near or self._state.dispatcher).matrix
        return planned(self._guide.dual, dual, balanced_rounding(dual, self._random), matrix)

    def lanes(self) -> Lanes:
        """For the next walk. The table's edges are priced to match."""
        is_stuck = self.failures >= PARAMETERS.most_failures
        if is_stuck or (self.idle_walks >= PARAMETERS.patience and self._has_wide_gap()):
            self._begin_again()
        if self._lanes is None or self._walks >= PARAMETERS.walks_a_model:
            self._lanes, self._walks = self._lay_out(), 0
        self._walks += 1
        return self._lanes

    def _has_wide_gap(self) -> bool:
        state = self._state
        return state.cost - state.bound > PARAMETERS.gap_for_roundings * abs(state.cost)

    def is_spent(self) -> bool:
        return self.idle_walks >= PARAMETERS.last_patience and not self._has_wide_gap()

    def _begin_again(self) -> None:
        state, rows, dual = self._state, self._latest.matrix.rows, self._guide.dual
        if state.best:
            self.tight = self.tight or tighten_bound(state, dual)
            if not (self._has_wide_gap() or self.leader.cost == math.inf):
                return
            limits = rows.where(rows.table["kind"] == LINE_ROW)
            dual = dive(self.tight, limits, state.cost, self._random, self._guide.unit_size)
        self.idle_walks = self.failures = 0
        self._history.begin_line()
        self._latest = self.leader = self._rounding(dual, self._latest)
        self._refer_to(self.leader)

    def _refer_to(self, reference: Dispatch) -> None:
        if reference is not self.reference:
            self.reference, self._lanes = reference, None

    def _lay_out(self) -> Lanes:
        state, reference, history, slots = self._state, self.reference, self._history, self._surrogate.slots
        # Narrow regions around a shortfall may hold no way out of it.
        is_cornered = self.failures > 0 and self.failures % PARAMETERS.failures_a_wide_walk == 0
        if is_cornered or not reference.resources.converged:
            trust = history.first()
        elif reference is self.leader and reference.cost < math.inf:
            trust = history.bold(reference.cost)
        else:
            trust = history.careful(self.leader.cost)
        model = self._surrogate.around(reference, self._latest.matrix, trust)
        self.offset = 0.0
        if reference.cost < math.inf:
            self.offset = reference.cost - model.cuts.value.max(axis=1).sum() - slots["switch_cost"].sum()
        (units, periods), count = state.fleet.p_max.shape, model.cuts.value.shape[1]
        rows = aligned_zeros(np.float32, units, stop_depth(state.fleet), count)
        scratch = slots[0].copy(), rows, np.empty(units, np.int64)
        lanes = Lanes(state.fleet, model.periods, model.cuts, slots, float(trust.stretch), *scratch)
        others = aligned_zeros(np.float32, state.data.scenario_count, periods, count)
        for part in stints(len(self.table.choices), 2 * others[:, :, 0].size, state.out_of_time):
            price_edges(lanes, self.table, others, part.start, part.stop)
        return lanes

    def dispatch(self, commitment: Commitment) -> Dispatch:
        self._latest = self._state.dispatcher.dispatch(commitment, self._latest, self.leader.cost)
        self._state.keep(self._latest)
        return self._latest

    def move_on(self, found: Dispatch | None) -> None:
        """After each walk, with its best tour, unless that promised nothing."""
        before, was_bold = self.leader, self.reference is self.leader
        if found and was_bold:
            self._history.note(before, found)
        if found and (found.cost < before.cost or before.cost == math.inf):
            self.leader = found
        self._refer_to(found if found and was_bold else self.leader)
        self.failures = self.failures + 1 if self.reference.cost == math.inf else 0
        self._history.note_shortfall(self.leader)
        if self.leader.cost == math.inf:
            self._lanes = None  # its penalties have risen
        least_gain = PARAMETERS.gain_that_counts * (self.leader.cost - self._state.bound)
        is_idle = self.leader.cost < math.inf and self.leader.cost + least_gain >= before.cost
        self.idle_walks = self.idle_walks + 1 if is_idle else 0
