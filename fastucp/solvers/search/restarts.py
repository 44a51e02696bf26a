"""Lines of search, two at a time, until more would not pay."""

import math
from collections.abc import Sequence

from fastucp.arrays import Commitment
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.rounding import balanced_rounding, dive
from fastucp.solvers.search import parameters as tuning
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.solve_state import SolveState

# Fixed, so that the schedule doesn't depend on the threads.
_ANNEALERS = 2
_REPAIR_ROUNDS = 8
_ROUNDS_BEFORE_CUTS = 2


class Line:
    """One annealer, and how its present line of search is doing."""

    def __init__(self, annealer: Annealer, start: Commitment | None) -> None:
        self.annealer = annealer
        self.start = start  # None for a rounding
        self.has_begun = False
        self.idle_rounds = 0


class Restarts:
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
        self._lines = []
        for number in range(_ANNEALERS):
            annealer = Annealer(state, self._guide, number, tuning.ANNEALING)
            self._lines.append(Line(annealer, starts[number] if number < len(starts) else None))
        self._ends: list[float] = []  # each finished line's cost
        self._costs: list[float] = []  # the best after each round
        self._first_round_to_count = 0  # towards a stall
        self.tight = tight  # the dual with cuts
        if tight:
            self._guide.adopt_columns(tight)

    def run(self, unless_confirmed: bool = False) -> None:
        """With `unless_confirmed`, it ends after a few rounds if those can't improve on the best schedule."""
        state = self._state
        before = state.cost
        while not state.should_stop():
            state.report("search")
            try:
                state.map(self._advance, self._lines)
            finally:
                for line in self._lines:
                    if line.has_begun:
                        state.keep(line.annealer.current)
            if self._gap() < self._parameters.narrow_gap:
                return
            if (
                unless_confirmed
                and state.cost > before - 5e-5 * abs(before)
                and self._gap() < 1.5e-3
                and self._costs
            ):
                return
            has_settled = len(self._costs) >= _ROUNDS_BEFORE_CUTS or any(
                line.idle_rounds for line in self._lines
            )
            if self.tight is None and state.best and has_settled:
                # Not sooner, since the cuts stop by how much of the gap they close.
                self.tight = tighten_bound(state, self._guide.dual)
                self._use_cuts(self.tight)
            self._lines = [self._going_on(line) for line in self._lines]
            if self._enough():
                return

    def _going_on(self, line: Line) -> Line:
        """The line itself, or the one that takes its place."""
        state = self._state
        parameters = self._parameters
        if not line.idle_rounds:
            return line
        reached = line.annealer.current
        if line.idle_rounds >= (parameters.patience if state.best else _REPAIR_ROUNDS):
            self._ends.append(reached.cost)
            self._guide.remember(reached.commitment)
            return Line(line.annealer, None)
        is_behind = reached.cost > state.cost + parameters.far_behind * (state.cost - state.bound)
        if state.best and is_behind and self._work() >= parameters.work / 2:
            self._guide.remember(reached.commitment)
            return Line(line.annealer, state.best.commitment)
        return line

    def _use_cuts(self, tight: LagrangianDual) -> None:
        """Where the cuts closed much of the gap, their columns are a far better guide than the first."""
        guide = self._guide
        guide.adopt_columns(tight)
        if tight.bound - guide.dual.bound > self._parameters.cuts_that_guide * (
            self._state.cost - guide.dual.bound
        ):
            worst = max(self._lines, key=lambda line: line.annealer.current.cost)
            self._lines[self._lines.index(worst)] = Line(worst.annealer, None)

    def _gap(self) -> float:
        state = self._state
        return (state.cost - state.bound) / max(abs(state.cost), 1e-9) if state.best else math.inf

    def _work(self) -> int:
        return sum(line.annealer.rounds for line in self._lines) * self._state.fleet.p_max.size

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
            return bool(state.best or self._ends)
        if not self._ends or any(
            line.has_begun and line.annealer.current is state.best for line in self._lines
        ):
            return False
        wanted = min(100 * self._gap() * parameters.lines_a_percent, parameters.most_lines)
        agreeing = sum(cost <= state.cost + parameters.agreement * abs(state.cost) for cost in self._ends)
        return len(self._ends) >= wanted or agreeing >= 2 + wanted / 8

    def _advance(self, line: Line) -> None:
        state = self._state
        parameters = self._parameters
        annealer = line.annealer
        if not line.has_begun:
            self._begin(line)
        before = annealer.current.cost
        if not state.proves_gap(before):
            annealer.advance()
        after = annealer.current.cost
        least_gain = parameters.gain_that_counts * max(after - state.bound, 0.0)
        if state.best:  # a line that closes on it too slowly would only crawl after it
            least_gain = max(least_gain, parameters.least_pace * (after - state.cost))
        line.idle_rounds = 0 if after + least_gain < before else line.idle_rounds + 1

    def _begin(self, line: Line) -> None:
        annealer = line.annealer
        if line.start is not None:
            annealer.begin(line.start, None)
        else:
            dual = self.tight or self._guide.dual
            if annealer.rounds:
                dual = dive(
                    dual, annealer.line_rows, self._state.cost, annealer.random, self._guide.unit_size
                )
            annealer.begin(balanced_rounding(dual, annealer.random), dual)
        line.has_begun = True
