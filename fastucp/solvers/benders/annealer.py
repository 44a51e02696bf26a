"""One line of search: rounds of annealing on the periods' cuts, each verified by an exact dispatch."""

import math
from collections.abc import Iterator

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.benders.improve import Schedule, improve_schedule, value_units
from fastucp.kernels.benders.period_cuts import prepare_periods
from fastucp.kernels.benders.period_model import PeriodModel
from fastucp.kernels.rows import LINE_ROW, OUTPUT, RESERVE, Rows
from fastucp.kernels.search.move_listing import LONGEST_MOVE
from fastucp.kernels.search.trust_region import load_schedule
from fastucp.solvers.benders.guidance import Guidance
from fastucp.solvers.benders.neighbourhoods import Neighbourhoods, Symptoms, draw_neighbourhoods
from fastucp.solvers.benders.parameters import AnnealingParameters
from fastucp.solvers.benders.period_tables import (
    PeriodRows,
    Prices,
    Trust,
    matching,
    offers_in_play,
    period_model,
)
from fastucp.solvers.benders.starts import planned
from fastucp.solvers.benders.trust import TrustHistory
from fastucp.solvers.benders.workspace import Workspace
from fastucp.solvers.dispatch.general import GeneralDispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_CELLS_A_CALL = 100_000  # so that Ctrl-C is answered


class Annealer:
    """`current` is the best schedule of its present line, or its latest while none is feasible."""

    def __init__(
        self, state: SolveState, guide: Guidance, number: int, parameters: AnnealingParameters
    ) -> None:
        self._state = state
        self._guide = guide
        self._parameters = parameters
        self._stream = state.stream(5, number)
        self.random = np.random.default_rng(self._stream)
        self._history = TrustHistory(guide, parameters.trust, self.random)
        few_rows = not state.data.network and len(guide.dual.prices) <= 2 * state.data.periods
        self._work = Workspace(state.fleet, parameters.cuts[not few_rows], guide.column_pool.shape[1])
        self._cuts = self._work.no_cuts()
        self._rows: PeriodRows | None = None
        self._latest: GeneralDispatch | None = None
        self._clock = 0
        self.rounds = 0

    @property
    def line_rows(self) -> Rows:
        """The line limits that have mattered to its dispatches."""
        rows = self._latest.matrix.rows if self._latest else Rows.none()
        return rows.where(rows.table["kind"] == LINE_ROW)

    def begin(self, start: Commitment, dual: LagrangianDual | None) -> None:
        """With the `dual` that it is a rounding of, the start is not dispatched until it has been mended."""
        self._history.begin_line()
        if dual is None:
            self.current = self._dispatch(start, math.inf)
            return
        assert self._state.dispatcher
        matrix = self._latest.matrix if self._latest else self._state.dispatcher.matrix
        self.current = self._latest = planned(self._guide.dual, dual, start, matrix)

    def _dispatch(self, commitment: Commitment, to_beat: float) -> GeneralDispatch:
        """Each takes over the rows of the one before, so the rows of a period keep their places."""
        assert self._state.dispatcher
        self._latest = self._state.dispatcher.dispatch(commitment, self._latest, to_beat)
        return self._latest

    def advance(self) -> None:
        """One round, and a second to mend it if the model misled the first."""
        start = self.current
        found = self._round(start, careful=start.cost == math.inf)
        self._history.note(start, found)
        if found is not start and not found.cost < start.cost:
            found = min(found, self._round(found, careful=True), key=lambda each: each.cost)
        if found.cost < start.cost or start.cost == math.inf:
            self.current = self._latest if found.cost == math.inf and self._latest else found
        self._history.infeasible_rounds += 1
        self._history.infeasible_rounds *= self.current.cost == math.inf

    def _trust(self, start: GeneralDispatch, careful: bool) -> Trust:
        if not start.resources.converged:
            return self._history.first()
        return (self._history.careful if careful else self._history.bold)(self.current.cost)

    def _round(self, start: GeneralDispatch, careful: bool) -> GeneralDispatch:
        """Returns `start` itself if nothing changed, or time ran out."""
        state = self._state
        work = self._work
        self.rounds += 1
        trust = self._trust(start, careful)
        work.slots["wary"] = trust.wary
        load_schedule(state.fleet, start.commitment, start.output, trust.stretch, work.slots)
        samples = 1 if self._rows else self._work.cuts // self._parameters.cuts_a_sample
        model, prices = self._model(start, trust)
        simplex = work.simplex(model)
        tables = state.fleet, model, self._cuts
        for part in self._stints(state.data.periods, len(work.slots) * samples):
            span = part.start, part.stop
            prepare_periods(*tables, work.slots, *span, samples, simplex, self._stream, self._clock + 1)
        starts_left = self._guide.crews.starts_left(start.commitment)
        drawn = self._neighbourhoods(start, prices, starts_left, trust)
        schedule = self._schedule(prices, trust)
        pool = work.pool._replace(starts_left=starts_left)
        arguments = (*tables, schedule, pool, work.annealing, work.scratch, simplex)
        cells_each = max(len(work.slots), 200) * min(state.data.periods, LONGEST_MOVE)
        for part in self._stints(len(drawn.around), cells_each):
            some = drawn.around[part], drawn.coolings[part], drawn.favours[part]
            improve_schedule(*arguments, *some, self._stream, self._clock + 2 + part.start)
        self._clock += len(drawn.around) + 2
        is_new = drawn.around["kept"].any() or not start.resources.converged
        if not is_new or state.out_of_time():
            return start
        return self._dispatch(work.slots["on"].view(np.int8), self.current.cost)

    def _stints(self, count: int, cells_each: int) -> Iterator[slice]:
        """Parts of range(count) that are quick enough for one call of a kernel, until time runs out."""
        stint = max(_CELLS_A_CALL // cells_each, 1)
        for first in range(0, count, stint):
            if not self._state.out_of_time():
                yield slice(first, min(first + stint, count))

    def _model(self, start: GeneralDispatch, trust: Trust) -> tuple[PeriodModel, Prices]:
        """The cuts so far are priced anew."""
        data = self._state.data
        assert self._latest
        matrix = self._latest.matrix
        offers = offers_in_play(data, start)
        if not (self._rows and self._rows.matrix is matrix and np.array_equal(self._rows.offers, offers)):
            self._rows = PeriodRows(data, matrix, offers)
        dual = self._guide.dual
        lagrangian = np.clip(matching(dual.prices, dual.rows, matrix.rows), -trust.penalty, trust.penalty)
        self._price_cuts(self._rows, lagrangian, trust.penalty)
        shift = np.pad(start.resources.multipliers, (0, len(lagrangian) - len(start.lacking))) - lagrangian
        tables = (
            matrix.prices(quantity, each) for each in (lagrangian, shift) for quantity in (OUTPUT, RESERVE)
        )
        prices = Prices(self._guide.price, *tables)
        return period_model(data, self._rows, start, trust, prices), prices

    def _price_cuts(self, rows: PeriodRows, lagrangian: Floats, penalty: float) -> None:
        multipliers = self._cuts.multipliers
        multipliers = np.pad(multipliers, ((0, 0), (0, 0), (0, rows.width - multipliers.shape[2])))
        np.clip(multipliers, -penalty, penalty, out=multipliers)
        multipliers[:, 0] = rows.by_period(lagrangian)
        by_cut = multipliers.transpose(0, 2, 1)
        self._cuts = self._cuts._replace(
            multipliers=multipliers,
            energy_price=rows.on_output[:, : rows.resources] @ by_cut,
            reserve_price=rows.on_reserve @ by_cut,
        )

    def _schedule(self, prices: Prices, trust: Trust) -> Schedule:
        """Moves are drawn by prices between the dual's and the dispatch's, which show where it hurts."""
        data = self._state.data
        guide = self._guide
        share = self.random.random() ** 2
        energy, reserve = (
            (base + share * np.clip(shift, -3 * guide.price, 3 * guide.price))[: data.first_store]
            for base, shift in ((prices.energy, prices.energy_shift), (prices.reserve, prices.reserve_shift))
        )
        wanted, value = np.empty((2, *energy.shape))
        value_units(data.fleet, data.extras, energy, reserve, wanted, value)
        crews = guide.crews.unit_starts, guide.crews.of_units
        return Schedule(
            self._work.slots, wanted, value, guide.column_pool, *crews, trust.stretch, self._work.margin
        )

    def _neighbourhoods(
        self, start: GeneralDispatch, prices: Prices, starts_left: Ints, trust: Trust
    ) -> Neighbourhoods:
        data = self._state.data
        crew_price = trust.penalty * self._guide.unit_size
        excess = self._cuts.value.max(axis=1) - self._cuts.value[:, 0]
        excess += crew_price * (starts_left.reshape(-1, data.periods) < 0).sum(axis=0)
        strayed = np.abs(prices.energy_shift[: data.first_store]) + np.abs(prices.reserve_shift)
        symptoms = Symptoms(start.cost - self._guide.dual.bound, excess, strayed)
        return draw_neighbourhoods(self._guide, self._parameters, self.random, symptoms, crew_price)
