"""One line of search: rounds of annealing on the blocks' cuts, each verified by an exact dispatch."""

import math
from collections.abc import Callable

import numpy as np

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.rows import LINE_ROW, OUTPUT, RESERVE, Rows
from fastucp.kernels.search.improve import improve_schedule
from fastucp.kernels.search.move_listing import LONGEST_MOVE
from fastucp.kernels.search.move_prices import Schedule
from fastucp.kernels.search.unit_prices import value_units
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Dispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.neighbourhoods import Symptoms, draw_favours, draw_neighbourhoods
from fastucp.solvers.search.parameters import AnnealingParameters
from fastucp.solvers.search.period_tables import DEAREST_VALUE, Trust
from fastucp.solvers.search.starts import planned
from fastucp.solvers.search.surrogate import Model, Surrogate, is_short, stints
from fastucp.solvers.search.trust import TrustHistory
from fastucp.solvers.search.workspace import Workspace
from fastucp.solvers.solve_state import SolveState


class Annealer:
    """`current` is the best schedule of its present line, or its latest while none is feasible."""

    def __init__(
        self,
        state: SolveState,
        guide: Guidance,
        number: int,
        parameters: AnnealingParameters,
        give_up: Callable[[], bool] | None = None,
    ) -> None:
        self._state = state
        self._guide = guide
        self._parameters = parameters
        self._give_up = give_up or state.out_of_time
        self._stream = state.stream(5, number)
        self.random = np.random.default_rng(self._stream)
        self._history = TrustHistory(guide, parameters.trust, self.random, state.case.period_hours)
        self._work = Workspace(guide, self.random)
        self._surrogate = Surrogate(
            guide, parameters.surrogate, self._work.frame, self._stream, self._give_up
        )
        self._latest: Dispatch | None = None
        self.rounds = 0

    @property
    def line_rows(self) -> Rows:
        """The line limits that have mattered to its dispatches."""
        rows = self._latest.matrix.rows if self._latest else Rows.none()
        return rows.where(rows.table["kind"] == LINE_ROW)

    def begin(self, start: Commitment, dual: LagrangianDual | None) -> None:
        """With the `dual` that it is a rounding of, the start is not dispatched until it has been mended."""
        state = self._state
        self._history.begin_line()
        matrix = self._latest.matrix if self._latest else state.dispatcher.matrix
        if dual:
            self.current = self._latest = planned(self._guide.dual, dual, start, matrix)
        elif state.best and start is state.best.commitment and state.best.matrix is matrix:
            self.current = self._latest = state.best
        else:
            self.current = self._dispatch(start, math.inf)

    def _dispatch(self, commitment: Commitment, to_beat: float) -> Dispatch:
        """Each takes over the rows of the one before."""
        self._latest = self._state.dispatcher.dispatch(commitment, self._latest, to_beat)
        return self._latest

    def advance(self) -> None:
        """One round, and a second to mend it if the model misled the first."""
        start = self.current
        found = self._round(start, careful=start.cost == math.inf)
        self._history.note(start, found)
        if found is not start and not found.cost < start.cost:
            self._history.note_shortfall(found)
            found = min(found, self._round(found, careful=True), key=lambda each: each.cost)
        if found.cost < start.cost or start.cost == math.inf:
            self.current = self._latest if found.cost == math.inf and self._latest else found
        self._history.note_shortfall(self.current)

    def _trust(self, start: Dispatch, careful: bool) -> Trust:
        if not start.resources.converged:
            return self._history.first()
        return (self._history.careful if careful else self._history.bold)(self.current.cost)

    def _round(self, start: Dispatch, careful: bool) -> Dispatch:
        """Returns `start` itself if nothing changed, or time ran out."""
        if self._give_up():
            return start
        self.rounds += 1
        trust = self._trust(start, careful)
        assert self._latest
        model = self._surrogate.around(start, self._latest.matrix, trust)
        has_changed = self._anneal(start, model, trust)
        if self._give_up() or (start.resources.converged and not has_changed):
            return start
        return self._dispatch(self._surrogate.slots["on"].view(np.int8), self.current.cost)

    def _anneal(self, start: Dispatch, model: Model, trust: Trust) -> bool:
        """Change the surrogate's schedule where that gains, and say whether it did."""
        fleet, work, surrogate = self._state.fleet, self._work, self._surrogate
        counters = self._guide.counters
        room, price = counters.room(start.commitment), counters.prices(trust.penalty)
        pool = work.pool._replace(counted=work.pool.counted._replace(room=room, price=price))
        around = self._neighbourhoods(start, model, price * np.maximum(-room, 0.0))
        favours = self._favours(model, around)
        schedule = self._schedule(start, model, trust)
        tables = fleet, model.periods, model.cuts, schedule, pool, work.annealing, work.undoing, model.simplex
        units = max(model.periods.units, 200) * int(around["scenarios"].max())
        for part in stints(len(around), units * min(len(fleet.periods), LONGEST_MOVE), self._give_up):
            improve_schedule(*tables, around[part], favours[part], self._stream, surrogate.clock + 1)
            surrogate.clock += part.stop - part.start
        return bool(around["kept"].any())

    def _schedule(self, start: Dispatch, model: Model, trust: Trust) -> Schedule:
        """Moves are drawn by prices between the dual's and the dispatch's, which show where it hurts."""
        data, guide, work = self._state.data, self._guide, self._work
        short = start.shortfall > TOLERANCE_MW
        urgency = (short[:2].any(axis=0) * 1.0 - short[2]) * (guide.price * self.random.random())
        reach = DEAREST_VALUE * guide.price
        share = 0.0 if short.any() else self.random.random() ** 2
        prices = model.lagrangian + share * np.minimum(np.maximum(model.shift, -reach), reach)
        wanted, value = np.empty((2, *start.output.shape))
        value_units(data.fleet, model.periods, prices, wanted, value)
        if data.scenarios:
            # The first copy leads a shared unit, so it gets the mean of all, at its own weight.
            by_scenario, shared = value.reshape(data.scenario_count, -1, data.periods), data.scenarios.shared
            by_scenario[0, shared] = data.scenarios.probabilities[0] * by_scenario.sum(axis=0)[shared]
        columns = guide.column_pool if self._parameters.column_pool else guide.column_pool[:, :0].copy()
        guides = wanted, value, urgency, columns, guide.copies
        return Schedule(self._surrogate.slots, *guides, trust.stretch, work.margin, work.draft)

    def _neighbourhoods(self, start: Dispatch, model: Model, overruns: Floats) -> Records:
        """`overruns` are the counters' penalties."""
        guide, value = self._guide, model.cuts.value
        excess = value.max(axis=1) - value[:, 0]
        for k in np.flatnonzero(overruns):
            first, span = guide.counters.first_block[k], guide.counters.span[k]
            excess[first : first + span] += overruns[k] / span
        symptoms = Symptoms(
            start.cost - guide.dual.bound, excess.reshape(len(guide.weights), -1), is_short(start)
        )
        around = draw_neighbourhoods(guide, self._parameters, self.random, symptoms, shared=True)
        if len(guide.weights) > 1 and (guide.copies == 1).any():
            # These come second, since they only fit the quick units to the shared ones.
            apart = draw_neighbourhoods(guide, self._parameters, self.random, symptoms, shared=False)
            around = np.concatenate([around, apart])
        around["is_checked"] = model.needs_checks
        return around

    def _favours(self, model: Model, around: Records) -> Floats:
        columns = model.periods.column_of[: model.periods.units, : RESERVE + 1]
        if (columns == columns[0]).all():
            return np.ones((len(around), len(columns)))
        strayed = np.abs(model.shift.T[columns[:, OUTPUT]]) + np.abs(model.shift.T[columns[:, RESERVE]])
        return draw_favours(self._parameters, self.random, around, strayed, self._state.data.periods)
