"""One line of search: rounds of annealing on the periods' cuts, each verified by an exact dispatch."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Records
from fastucp.kernels.benders.anneal import COOLING
from fastucp.kernels.benders.improve import Schedule, improve_schedule, value_units
from fastucp.kernels.benders.period_cuts import prepare_periods
from fastucp.kernels.benders.period_model import PeriodModel
from fastucp.kernels.rows import OUTPUT, RESERVE
from fastucp.kernels.search.move_listing import LONGEST_MOVE, NEIGHBOURHOOD
from fastucp.kernels.search.trust_region import load_schedule
from fastucp.solvers.benders.parameters import AnnealingParameters
from fastucp.solvers.benders.period_tables import PeriodRows, Trust, matching, offers_in_play, period_model
from fastucp.solvers.benders.starts import planned
from fastucp.solvers.benders.workspace import MOST_MOVES, Crews, Workspace
from fastucp.solvers.dispatch.general import GeneralDispatch, dearest_soft_price
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState

_REMEMBERED = 6
_CELLS_A_CALL = 100_000  # so that Ctrl-C is answered
_ZONED_SHARE = 0.6
_ZONE_LENGTH = 12


class Guidance:
    """What all lines share: the dual's multipliers and columns, and the scales of the case."""

    def __init__(self, state: SolveState, dual: LagrangianDual) -> None:
        fleet = state.fleet
        self.dual = dual
        self.crews = Crews(state.data)
        balance = np.abs(dual.prices[: state.data.periods])
        self.price = float(np.clip(balance.mean(), 0.5 * dual.price_scale, 3 * dual.price_scale))
        capacity = np.sort(fleet.p_max.max(axis=1))
        self.unit_size = max(float(capacity[len(capacity) // 2]), 0.02 * float(capacity[-1]), 1e-6)
        self.unit_cost = self.price * self.unit_size
        self.soft_price = dearest_soft_price(state.data)
        states = dual.bundle.states[: len(fleet.units)]
        self.column_pool = np.concatenate([states, states[:, :_REMEMBERED]], axis=1)
        self._remembered = 0

    def adopt_columns(self, dual: LagrangianDual) -> None:
        """Its heaviest columns take the place of the lighter half of the pool's."""
        units = len(self.column_pool)
        count = (self.column_pool.shape[1] - _REMEMBERED) // 2
        for source, first in ((self.dual, 0), (dual, count)):
            heaviest = np.argsort(-source.bundle.columns["weight"][:units], axis=1, kind="stable")[:, :count]
            self.column_pool[:, first : first + count] = source.bundle.states[
                np.arange(units)[:, None], heaviest
            ]

    def remember(self, commitment: Commitment) -> None:
        """Let the annealers adopt this schedule's rows, which is how lines are recombined."""
        self._remembered += 1
        self.column_pool[:, -1 - self._remembered % _REMEMBERED] = commitment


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
        few_rows = not state.data.network and len(guide.dual.prices) <= 2 * state.data.periods
        self._work = Workspace(state.fleet, parameters.cuts[not few_rows], guide.column_pool.shape[1])
        self._cuts = self._work.no_cuts()
        self._rows: PeriodRows | None = None
        self._latest: GeneralDispatch | None = None
        self._clock = 0
        self.rounds = 0

    def begin(self, start: Commitment, dual: LagrangianDual | None) -> None:
        """With the `dual` that it is a rounding of, the start is not dispatched until it has been mended."""
        self._failures = 0
        if dual is None:
            self.current = self._dispatch(start)
            return
        assert self._state.dispatcher
        matrix = self._latest.matrix if self._latest else self._state.dispatcher.matrix
        self.current = self._latest = planned(self._guide.dual, dual, start, matrix)

    def _dispatch(self, commitment: Commitment) -> GeneralDispatch:
        """Each takes over the rows of the one before, so the rows of a period keep their places."""
        self._latest = cast(GeneralDispatch, self._state.dispatch(commitment, self._latest))
        return self._latest

    def advance(self) -> None:
        """One round, and a second to mend it if the model misled the first."""
        start = self.current
        found = self._round(start, careful=start.cost == math.inf)
        if found is not start and not found.cost < start.cost:
            found = min(found, self._round(found, careful=True), key=lambda each: each.cost)
        if found.cost < start.cost or start.cost == math.inf:
            self.current = self._latest if found.cost == math.inf and self._latest else found
        self._failures = (self._failures + 1) * (self.current.cost == math.inf)

    def _trust(self, careful: bool) -> Trust:
        parameters = self._parameters
        penalty = max(parameters.penalty * self._guide.price, 2 * self._guide.soft_price) * 3.0 ** min(
            self._failures, 6
        )
        stores = np.full(self._state.data.periods, parameters.store_trust[0])
        if careful:
            return Trust(parameters.careful_stretch, stores, parameters.careful_premium, penalty)
        stretch, boldness, place, premium, length = self.random.random(5)
        least, most = parameters.store_trust
        span = parameters.bold_periods * (48 / parameters.bold_periods) ** length
        bold = (np.arange(len(stores)) + int(place * 48)) % min(48, len(stores)) < span
        stores[bold] = least * (most / least) ** boldness
        least, most = parameters.store_premium
        return Trust(parameters.stretch**stretch, stores, least * (most / least) ** premium, penalty)

    def _round(self, start: GeneralDispatch, careful: bool) -> GeneralDispatch:
        """Returns `start` itself if nothing changed, or time ran out."""
        state = self._state
        work = self._work
        self.rounds += 1
        trust = self._trust(careful)
        if not start.resources.converged:
            # A rounding's holes are better left to the stores, until a dispatch shows that they can't cope.
            share, premium = self._parameters.first_trust
            trust = trust._replace(stores=np.full(state.data.periods, share), premium=premium)
        load_schedule(state.fleet, start.commitment, start.output, trust.stretch, work.slots)
        samples = 1 if self._rows else self._work.cuts // self._parameters.cuts_a_sample
        model, lagrangian = self._model(start, trust)
        simplex = work.simplex(model)
        tables = state.fleet, model, self._cuts
        for part in self._stints(state.data.periods, len(work.slots) * samples):
            span = part.start, part.stop
            prepare_periods(*tables, work.slots, *span, samples, simplex, self._stream, self._clock + 1)
        starts_left = self._guide.crews.starts_left(start.commitment)
        around, coolings = self._neighbourhoods(start, starts_left, trust)
        schedule = self._schedule(start, lagrangian, trust)
        pool = work.pool._replace(starts_left=starts_left)
        arguments = (*tables, schedule, pool, work.annealing, work.scratch, simplex)
        for part in self._stints(
            len(around), max(len(work.slots), 200) * min(state.data.periods, LONGEST_MOVE)
        ):
            clock = self._clock + 2 + part.start
            improve_schedule(*arguments, around[part], coolings[part], self._stream, clock)
        self._clock += len(around) + 2
        is_new = around["kept"].any() or not start.resources.converged
        return self._dispatch(work.slots["on"].view(np.int8)) if is_new and not state.out_of_time() else start

    def _stints(self, count: int, cells_each: int) -> Iterator[slice]:
        """Parts of range(count) that are quick enough for one call of a kernel, until time runs out."""
        stint = max(_CELLS_A_CALL // cells_each, 1)
        for first in range(0, count, stint):
            if not self._state.out_of_time():
                yield slice(first, min(first + stint, count))

    def _model(self, start: GeneralDispatch, trust: Trust) -> tuple[PeriodModel, Floats]:
        """Also returns the Lagrangian multipliers, for the model's rows. The cuts so far are priced anew."""
        data = self._state.data
        assert self._latest
        matrix = self._latest.matrix
        offers = offers_in_play(data, start)
        if not (self._rows and self._rows.matrix is matrix and np.array_equal(self._rows.offers, offers)):
            self._rows = PeriodRows(data, matrix, offers)
        rows = self._rows
        model = period_model(data, rows, start, trust, self._guide.price)
        dual = self._guide.dual
        lagrangian = np.clip(matching(dual.prices, dual.rows, matrix.rows), -trust.penalty, trust.penalty)
        multipliers = self._cuts.multipliers
        multipliers = np.pad(multipliers, ((0, 0), (0, 0), (0, rows.width - multipliers.shape[2])))
        np.clip(multipliers, -trust.penalty, trust.penalty, out=multipliers)
        multipliers[:, 0] = rows.by_period(lagrangian)
        by_cut = multipliers.transpose(0, 2, 1)
        self._cuts = self._cuts._replace(
            multipliers=multipliers,
            energy_price=rows.on_output[:, : rows.resources] @ by_cut,
            reserve_price=rows.on_reserve @ by_cut,
        )
        return model, lagrangian

    def _schedule(self, start: GeneralDispatch, lagrangian: Floats, trust: Trust) -> Schedule:
        """Moves are drawn by prices between the dual's and the dispatch's, which show where it hurts."""
        data = self._state.data
        guide = self._guide
        assert self._rows
        matrix = self._rows.matrix
        own = np.pad(start.resources.multipliers, (0, len(lagrangian) - len(start.lacking)))
        share = self.random.random() ** 2
        prices = []
        for quantity in (OUTPUT, RESERVE):
            base, felt = (matrix.prices(quantity, each)[: data.first_store] for each in (lagrangian, own))
            prices.append(base + share * np.clip(felt - base, -3 * guide.price, 3 * guide.price))
        wanted, value = np.empty((2, *start.output.shape))
        value_units(data.fleet, data.extras, prices[0], prices[1], wanted, value)
        crews = guide.crews.unit_starts, guide.crews.of_units
        return Schedule(
            self._work.slots, wanted, value, guide.column_pool, *crews, trust.stretch, self._work.margin
        )

    def _neighbourhoods(
        self, start: GeneralDispatch, starts_left: Ints, trust: Trust
    ) -> tuple[Records, Records]:
        """Half are spread evenly, and half follow what each period costs over the dual's prices."""
        parameters = self._parameters
        periods = self._state.data.periods
        crew_price = trust.penalty * self._guide.unit_size
        excess = self._cuts.value.max(axis=1) - self._cuts.value[:, 0]
        excess += crew_price * (starts_left.reshape(-1, periods) < 0).sum(axis=0)
        unit_cost = self._guide.unit_cost
        count = parameters.neighbourhoods * max(periods, 30) // 48
        breadth, place, warmth, strictness, variety, zoning = self.random.random((6, count))
        widest = min(periods, LONGEST_MOVE)
        width = np.minimum(
            parameters.narrowest * (1.1 * widest / parameters.narrowest) ** breadth, widest
        ).astype(int)
        weight = np.cumsum(np.sqrt(excess) + np.sqrt(excess).mean() + 1e-9)
        centre = np.searchsorted(weight, (self.random.permutation(count) + place) * (weight[-1] / count))
        gap = (start.cost - self._guide.dual.bound) * min(1.0, 48 / periods)
        gap = min(max(gap, 1e-3 * unit_cost), parameters.widest_gap * unit_cost)
        hottest = gap * parameters.temperature * np.exp(2 * warmth - 1)
        size = (width / 20) ** 0.37

        around = np.zeros(count, NEIGHBOURHOOD)
        around["first"] = np.clip(centre - width // 2, 0, periods - width)
        around["end"] = around["first"] + width
        around["moves"] = np.minimum(parameters.moves * size, MOST_MOVES)
        around["move_scale"] = 0.1 * hottest * np.exp(variety - 0.5)
        around["aside"] = 1.0
        around["least_gain"] = 1e-4 * unit_cost
        around["zone_length"] = (zoning < _ZONED_SHARE) * _ZONE_LENGTH
        around["zone_shift"] = zoning * (_ZONE_LENGTH / _ZONED_SHARE)
        coolings = np.zeros(count, COOLING)
        coolings["hottest"] = hottest
        coolings["coldest"] = np.minimum(0.05 * hottest, parameters.coldest * unit_cost)
        coolings["steps_a_move"] = parameters.steps_a_move * size
        coolings["ease"] = parameters.ease * hottest
        coolings["easing"] = 1 - (1 - parameters.easing) ** (2 * strictness)
        coolings["crew_price"] = crew_price
        coolings["tries"] = parameters.tries
        return around, coolings
