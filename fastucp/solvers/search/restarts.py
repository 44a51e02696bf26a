"""Lines of search, two at a time, until more would not pay.

The lines meet after every round. All that one learns of another passes at a meeting, so the schedule is the
same on any number of threads.
"""

import math
from collections.abc import Sequence
from functools import partial

from fastucp.arrays import Commitment
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.rounding import balanced_rounding, dive
from fastucp.solvers.search import parameters as tuning
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.walker import Walker
from fastucp.solvers.solve_state import SolveState

_ANNEALERS = 2  # fixed, so that the schedule doesn't depend on the threads
_REPAIR_ROUNDS = 8
_ROUNDS_BEFORE_A_WALK = 2
_ROUNDS_BEFORE_CUTS = 2


class Line:
    """One annealer, and how its present line of search is doing."""

    def __init__(self, annealer: Annealer, start: Commitment | None) -> None:
        self.annealer = annealer
        self.start = start  # None for a rounding
        self.has_begun = False
        self.idle_rounds = 0


def _is_too_late(state: SolveState, provers: list[int], number: int) -> bool:
    """On one thread an earlier line's proof ends the search first, so it does on any number."""
    return min(provers, default=number) < number or state.out_of_time()


class Restarts:
    """`tight` is the dual with cuts. If there is none yet, it is made once there is a good schedule."""

    def __init__(
        self,
        state: SolveState,
        dual: LagrangianDual,
        starts: Sequence[Commitment],
        tight: LagrangianDual | None = None,
    ) -> None:
        self._state = state
        self._parameters = tuning.RESTARTS
        self._guide = Guidance(state, dual)
        self._provers: list[int] = []
        self._lines = []
        for number in range(_ANNEALERS):
            give_up = partial(_is_too_late, state, self._provers, number)
            annealer = Annealer(state, self._guide, number, tuning.ANNEALING, give_up)
            self._lines.append(Line(annealer, starts[number] if number < len(starts) else None))
        self._ends: list[float] = []  # each finished line's cost
        self._costs: list[float] = []  # the best after each round
        self._first_round_to_count = 0  # towards a stall
        self._has_schedule = bool(starts)  # one of its own, and no mere stopgap
        self.tight = tight
        if tight:
            self._guide.adopt_columns(tight)

    def run(self, unless_confirmed: bool = False) -> None:
        """With `unless_confirmed`, it ends after a round if that can't improve on the best schedule."""
        state, parameters = self._state, self._parameters
        to_beat = state.cost - parameters.agreement * abs(state.cost)
        while not state.should_stop():
            self._meet()
            if unless_confirmed and state.cost > to_beat and self._gap() < tuning.BEAM.wide_gap:
                return
            if state.data.network and self._gap() < parameters.narrow_gap_with_lines:
                return
            has_settled = len(self._costs) >= _ROUNDS_BEFORE_CUTS or any(
                line.idle_rounds for line in self._lines
            )
            if self.tight is None and self._has_schedule and has_settled:
                # Not sooner, since the cuts stop by how much of the gap they close.
                self._use_cuts(tighten_bound(state, self._guide.dual))
            self._lines = [self._going_on(line) for line in self._lines]
            if self._enough():
                return

    def _meet(self) -> None:
        """Let each line do a round, and keep the best."""
        state = self._state
        state.report("search")
        try:
            state.map(self._advance, range(_ANNEALERS))
        finally:
            for line in self._lines:
                if line.has_begun and not state.gap_proven():
                    state.keep(line.annealer.current)
                    self._has_schedule |= line.annealer.current.cost < math.inf

    def _going_on(self, line: Line) -> Line:
        """The line itself, or the one that takes its place."""
        state = self._state
        parameters = self._parameters
        if not line.idle_rounds:
            return line
        reached = line.annealer.current
        patience = parameters.patience[self._gap() > tuning.BEAM.wide_gap]
        if line.idle_rounds >= (patience if self._has_schedule else _REPAIR_ROUNDS):
            self._ends.append(reached.cost)
            self._guide.remember(reached.commitment)
            return Line(line.annealer, None)
        is_behind = reached.cost > state.cost + parameters.far_behind * (state.cost - state.bound)
        if state.best and self._has_schedule and is_behind and self._work() >= parameters.work / 2:
            self._guide.remember(reached.commitment)
            return Line(line.annealer, state.best.commitment)
        return line

    def _use_cuts(self, tight: LagrangianDual) -> None:
        """Where the cuts closed much of the gap, their columns are a far better guide than the first."""
        guide = self._guide
        self.tight = tight
        guide.adopt_columns(tight)
        gap = self._state.cost - guide.dual.bound
        if tight.bound - guide.dual.bound > self._parameters.cuts_that_guide * gap:
            worst = max(self._lines, key=lambda line: line.annealer.current.cost)
            self._lines[self._lines.index(worst)] = Line(worst.annealer, None)

    def _gap(self) -> float:
        state = self._state
        return (state.cost - state.bound) / max(abs(state.cost), 1e-9) if state.best else math.inf

    def _work(self) -> float:
        data = self._state.data
        weight = self._parameters.dearer_round if data.network or len(data.stores.stores) else 1.0
        if self._gap() > tuning.BEAM.wide_gap:
            weight /= data.scenario_count**0.3  # they make a round dearer, but no more fruitful
        return weight * sum(line.annealer.rounds for line in self._lines) * data.fleet.p_max.size

    def _has_stalled(self) -> bool:
        """The wider the gap, the likelier that a dear start is amiss, which few rounds come upon."""
        state = self._state
        parameters = self._parameters
        rounds = int(min(max(self._gap() / parameters.gap_a_last_round, 1), parameters.most_last_rounds))
        recent = self._costs[self._first_round_to_count :][-1 - rounds :]
        gained = recent[0] - recent[-1] if state.best else 0.0
        return len(recent) > rounds and gained <= parameters.gain_that_counts * (state.cost - state.bound)

    def _enough(self) -> bool:
        state = self._state
        parameters = self._parameters
        self._costs.append(state.cost)
        if self._work() < parameters.work:
            self._first_round_to_count = len(self._costs) - 1
        elif self._has_stalled():
            return bool(self._has_schedule or self._ends)
        if not self._has_schedule:
            return len(self._ends) >= _ANNEALERS
        # The more units, the less of the gap is the bound's own weakness.
        size = min(max(len(state.case.units) / 100, 1.0), 2.0)
        at_stake = size * (self._gap() - parameters.narrow_gap)
        if any(
            line.has_begun and line.annealer.current is state.best and not line.idle_rounds
            for line in self._lines
        ):
            return at_stake < 0
        wanted = min(100 * at_stake * parameters.lines_a_percent, parameters.most_lines)
        agreeing = sum(cost <= state.cost + parameters.agreement * abs(state.cost) for cost in self._ends)
        return len(self._ends) >= wanted or agreeing >= 2 + wanted * parameters.share_agreeing

    def _advance(self, number: int) -> None:
        state, parameters, line = self._state, self._parameters, self._lines[number]
        annealer = line.annealer
        if _is_too_late(state, self._provers, number):
            return
        if not line.has_begun:
            self._begin(line)
        if not self._has_schedule and line.idle_rounds == _ROUNDS_BEFORE_A_WALK:
            self._walk(annealer, number)
        before = annealer.current.cost
        if not state.proves_gap(before):
            annealer.advance()
        after = annealer.current.cost
        if state.proves_gap(after):
            self._provers.append(number)
        least_gain = max(
            parameters.gain_that_counts * (after - state.bound), parameters.least_gain * abs(after)
        )
        if self._has_schedule:  # a line that closes on the best too slowly would only crawl after it
            least_gain = max(least_gain, parameters.least_pace * (after - state.cost))
        line.idle_rounds = 0 if after + least_gain < before else line.idle_rounds + 1

    def _begin(self, line: Line) -> None:
        annealer = line.annealer
        if line.start is not None:
            annealer.begin(line.start, None)
        else:
            dual = self.tight or self._guide.dual
            if annealer.rounds and self._has_schedule and annealer.random.random() < self._parameters.dives:
                dual = dive(
                    dual, annealer.line_rows, self._state.cost, annealer.random, self._guide.unit_size
                )
            annealer.begin(balanced_rounding(dual, annealer.random), dual)
        line.has_begun = True

    def _walk(self, annealer: Annealer, number: int) -> None:
        """For a shortfall of supply or reserve that the annealing has failed to mend."""
        state, short = self._state, annealer.current
        if short.shortfall.any() and not state.data.scenarios:
            walker = Walker(
                state, self._guide.dual, short.commitment, state.stream(2, number, annealer.rounds)
            )
            if found := walker.find_schedule(tuning.WALK.stints_a_repair, state.out_of_time, short):
                annealer.begin(found.commitment, None)
