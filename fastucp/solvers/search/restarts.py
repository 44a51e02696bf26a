"""Restarts at the best schedule, until enough of them agree.

The first restarts climb from roundings of the Lagrangian mix. On most fleets they end at the same cost,
and more would not pay. Where they differ, or the gap leaves room for a lot, further restarts start from
dives, and may borrow from earlier ones.
"""

import math
from collections.abc import Sequence

from fastucp.arrays import Commitment
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.dive import dive
from fastucp.solvers.search.neighbourhoods import NeighbourhoodSampler
from fastucp.solvers.solve_state import SolveState

# Fixed, so that the schedule doesn't depend on the threads. With a time limit it may, and all are used.
_ANNEALERS = 2
_ROUNDS_BETWEEN_MEETINGS = 2
_PATIENCE_ROUNDS, _LONGEST_PATIENCE = 2, 6
_REPAIR_ROUNDS = 8
_AGREEMENT = 1e-4
_NARROW_GAP = 5e-4
_STAKE_A_RESTART = 1.5
_MOST_RESTARTS = 32
_MOST_EXTRA_AGREEING = 4
_REHEATING_A_RESTART, _MOST_REHEATING = 0.3, 2.5


class Search:
    def __init__(self, state: SolveState, dual: LagrangianDual) -> None:
        self._state, self._dual = state, dual
        self._sampler = NeighbourhoodSampler(state.fleet, dual)
        count = _ANNEALERS if state.settings.time_limit is None else min(max(_ANNEALERS, state.threads), 8)
        self._annealers = [Annealer(state, self._sampler, number) for number in range(count)]
        self._starts: dict[Annealer, Commitment | None] = {}  # None for a dive
        self._provers: list[int] = []
        self._reheating = 1.0

    def climb(self, starts: Sequence[Commitment], seconded: bool = False) -> None:
        """The first restarts begin at `starts`, and the others at roundings.

        If the best schedule so far is `seconded`, and they don't beat it, no more restarts follow.
        """
        state, annealers, draw = self._state, self._annealers, self._dual.draw_commitment
        for number, annealer in enumerate(annealers):
            by_lot = annealer.random if number > len(starts) else None
            self._starts[annealer] = starts[number] if number < len(starts) else draw(by_lot)
        ends: list[float] = []
        to_beat = state.cost - _AGREEMENT * abs(state.cost) if seconded else math.inf
        while not state.should_stop():
            state.report("search")
            try:
                state.map(self._advance, range(len(annealers)))
            finally:
                for annealer in annealers:
                    if annealer not in self._starts and not state.gap_proven():
                        state.keep(annealer.current)
            patience = (
                min(_PATIENCE_ROUNDS + len(ends) // 2, _LONGEST_PATIENCE) if state.best else _REPAIR_ROUNDS
            )
            done = [c for c in annealers if c not in self._starts and c.idle_rounds >= patience]
            if not done or (not ends and len(done) < len(annealers)):
                continue
            ends += [annealer.current.cost for annealer in done]
            if state.cost >= to_beat or self._enough(ends):
                return
            self._reheating = min(1 + len(ends) * _REHEATING_A_RESTART, _MOST_REHEATING)
            for annealer in done:
                self._sampler.remember(annealer.current.commitment)
                self._starts[annealer] = None

    def _enough(self, ends: list[float]) -> bool:
        state, size = self._state, max(abs(self._state.cost), 1e-9)
        gap = (state.cost - state.bound) / size
        if gap < _NARROW_GAP:
            return True
        # The gap in units of what one unit costs in one period, over at most two days.
        stake = gap * len(state.fleet.units) * min(state.case.periods, 48)
        agreeing = sum(cost <= state.cost + _AGREEMENT * size for cost in ends)
        wanted = 2 + min(stake / _STAKE_A_RESTART, _MOST_EXTRA_AGREEING) + len(ends) / 8
        return agreeing >= int(wanted) or len(ends) >= max(
            _MOST_RESTARTS * min(1.0, 48 / state.case.periods), 2
        )

    def _advance(self, number: int) -> None:
        state, annealer = self._state, self._annealers[number]
        for _ in range(_ROUNDS_BETWEEN_MEETINGS):
            # On one thread an earlier annealer's proof ends the search first, so it does on any number.
            if min(self._provers, default=number) < number or state.out_of_time():
                return
            if annealer in self._starts:
                if (start := self._starts[annealer]) is None:
                    start = dive(self._dual, annealer.random, self._sampler.unit_size)
                annealer.begin(state.dispatch(start))
                del self._starts[annealer]
            if not state.proves_gap(annealer.current.cost):
                annealer.advance(self._reheating)
            if state.proves_gap(annealer.current.cost):
                self._provers.append(number)
                return
