"""Restarts of the annealing, for as long as they pay.

The annealers run side by side, and meet every few rounds to compare. All that one learns of another
passes at a meeting, so the schedule is the same on any number of threads.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from fastucp.arrays import Commitment
from fastucp.solvers.dispatch.one_bus import dispatch_schedule
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.neighbourhoods import NeighbourhoodSampler
from fastucp.solvers.search.params import DEFAULTS, SearchParams
from fastucp.solvers.search.starts import grafted, rounded
from fastucp.solvers.solve_state import SolveState

_ROUNDS_BETWEEN_MEETINGS = 2
_MOST_ANNEALERS = 8
_SAME_COST = 1e-8  # as a share: a little over the error of a dispatch


def _is_too_late(state: SolveState, provers: list[int], number: int) -> bool:
    """On one thread an earlier annealer's proof ends the search first, so it does on any number."""
    return min(provers, default=number) < number or state.out_of_time()


class Search:
    def __init__(self, state: SolveState, dual: LagrangianDual, params: SearchParams = DEFAULTS) -> None:
        self._state = state
        self._dual = self._tight = dual
        self._params = params.restarts
        self._sampler = NeighbourhoodSampler(state.fleet, dual, params.annealing)
        count = self._params.annealers
        if state.settings.time_limit is not None:
            count = max(count, min(state.threads, _MOST_ANNEALERS))
        self._provers: list[int] = []
        self._is_too_late = partial(_is_too_late, state, self._provers)
        self._annealers = [
            Annealer(state, self._sampler, number, params.walk, partial(self._is_too_late, number))
            for number in range(count)
        ]
        # Those about to begin, and from what if it is given.
        self._due: dict[Annealer, Commitment | None] = {}
        self._grafting: set[Annealer] = set()
        self._dry: list[Annealer] = []  # those that have stopped gaining
        self._restarts = 0
        self._ends: list[float] = []  # of the restarts that owe nothing to the best schedule
        self._visited: list[float] = []  # the ends of all restarts
        self._cost_at_start = state.cost
        self._progress = (math.inf, 0)  # the cost and the count of rounds at the last gain that counted

    def climb(self, starts: Sequence[Commitment]) -> None:
        self.descend(starts)
        self.restart(self._dual)

    def descend(self, starts: Sequence[Commitment]) -> None:
        """Anneal from each of `starts`, and from roundings, until the leading annealer runs dry."""
        starts = list(starts) or [self._dual.draw_commitment(None)]
        self._due = dict.fromkeys(self._annealers) | dict(zip(self._annealers, starts, strict=False))
        while not self._state.should_stop():
            self._meet()
            begun = [annealer for annealer in self._annealers if annealer not in self._due]
            lowest = min((annealer.current.cost for annealer in begun), default=math.inf)
            if any(annealer.current.cost == lowest for annealer in self._dry):
                return

    def restart(self, tight: LagrangianDual) -> None:
        """Go on after `descend`, from roundings of `tight`, the dual with cuts, as well as of the first."""
        self._tight = tight
        while not self._state.should_stop():
            for annealer in self._dry:
                self._retire(annealer)
            if self._enough():
                return
            self._meet()

    def _meet(self) -> None:
        """Let every annealer work for a while, and keep the best."""
        state, params = self._state, self._params
        state.report("search")
        try:
            state.map(self._work, range(len(self._annealers)))
        finally:
            begun = [annealer for annealer in self._annealers if annealer not in self._due]
            for annealer in begun:
                if not state.gap_proven():
                    state.keep(annealer.current)
        if state.cost + params.agreement * abs(state.cost) < self._progress[0]:
            self._progress = (state.cost, self._rounds())
        patience = params.patience if state.best else params.repair_patience
        self._dry = [
            annealer for annealer in begun if annealer.idle_rounds >= patience or self._retraces(annealer)
        ]

    def _retraces(self, annealer: Annealer) -> bool:
        """Whether it has come to where an earlier restart ran dry."""
        cost = annealer.current.cost
        return any(abs(cost - end) < _SAME_COST * abs(end) for end in self._visited)

    def _rounds(self) -> int:
        return sum(annealer.rounds for annealer in self._annealers)

    def _retire(self, annealer: Annealer) -> None:
        self._restarts += 1
        self._visited.append(annealer.current.cost)
        if annealer not in self._grafting:
            self._ends.append(annealer.current.cost)
        self._sampler.remember(annealer.current.commitment)
        self._due[annealer] = None

    def _enough(self) -> bool:
        state, params = self._state, self._params
        if state.best is None:
            return self._restarts >= params.most_failures
        size = max(abs(state.cost), 1e-9)
        at_stake = ((state.cost - state.bound) / size - params.narrow_gap) / 1e-4
        # The more units, the less of the gap is the bound's own weakness.
        at_stake *= min(max(len(state.fleet.units) / 100, 1.0), 2.0) * self._sampler.effort
        agreeing = sum(cost <= state.cost + params.agreement * size for cost in self._ends)
        if agreeing >= min(2 + params.agreeing * at_stake, params.most_agreeing):
            return True
        allowed: float = min(params.stall_rounds * at_stake, params.longest_stall)
        allowed *= min(1.0, 48 / self._sampler.periods) ** 1.5
        if self._cost_at_start <= state.cost + params.agreement * size:
            allowed *= params.stall_if_unbeaten
        return bool(self._rounds() - self._progress[1] >= allowed)

    def _work(self, number: int) -> None:
        state, params, annealer = self._state, self._params, self._annealers[number]
        reheating = min(1 + self._restarts * params.reheating, params.most_reheating)
        for _ in range(_ROUNDS_BETWEEN_MEETINGS):
            if self._is_too_late(number):
                return
            if annealer in self._due:
                self._begin(annealer, reheating)
                del self._due[annealer]
            if self._is_too_late(number) or self._retraces(annealer):
                return
            if not state.proves_gap(annealer.current.cost):
                annealer.advance(reheating)
            if state.proves_gap(annealer.current.cost):
                self._provers.append(number)
                return

    def _begin(self, annealer: Annealer, reheating: float) -> None:
        state, params, random = self._state, self._params, annealer.random
        self._grafting.discard(annealer)
        if (given := self._due[annealer]) is not None:
            known = state.best if state.best and given is state.best.commitment else None
            annealer.begin(known or dispatch_schedule(state.fleet, given, state.out_of_time, hasty=True))
            return
        plan = rounded(self._tight if random.random() < params.tight_share else self._dual, random)
        periods = self._sampler.periods
        focus = np.zeros(periods, np.bool_)
        if self._restarts and state.best and random.random() < params.graft_share:
            width = math.ceil(periods * params.narrowest_graft ** random.random())
            first = min(max(random.integers(periods) - width // 2, 0), periods - width)
            focus[first : first + width] = True
            plan = grafted(state.fleet, state.best, plan, focus)
            self._grafting.add(annealer)
        annealer.begin_from(plan, focus, reheating)
