"""Every unit's and store's best schedule at given multipliers, on the solve's threads."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.lagrangian.columns import Answers
from fastucp.kernels.lagrangian.coupling import Coupling
from fastucp.kernels.lagrangian.offers import offers_net_cost
from fastucp.kernels.lagrangian.period_values import PAID_ROOM, TERMS
from fastucp.kernels.lagrangian.store_schedule import OPTION, StoreScratch, best_store_schedules
from fastucp.kernels.lagrangian.tranches import TRANCHE
from fastucp.kernels.lagrangian.unit_exact import OPEN_RUN
from fastucp.kernels.lagrangian.unit_relaxed import STAGE, Scratch
from fastucp.kernels.lagrangian.unit_schedules import best_schedules, forbid_dear_states
from fastucp.kernels.rows import AWARD, LEVEL, QUANTITIES
from fastucp.solvers.lagrangian.coupling import copies_of, coupling_of, first_copies
from fastucp.solvers.problem.data import ProblemData, fleet_data
from fastucp.solvers.solve_state import SolveState

# Under the first, waking a thread costs more than it saves; over the second, Ctrl-C would wait.
_FEWEST_CELLS_A_TASK = 1500
_MOST_CELLS_A_TASK = 100_000

Keeper = Callable[[Floats, Answers, int, int, Scratch], None]


def unit_quantities(data: ProblemData) -> int:
    """A product may have providers though no row asks for it."""
    products = data.awards.providers["product"]
    return AWARD + int(products.max()) + 1 if len(products) else QUANTITIES


def unit_scratch(data: ProblemData) -> Scratch:
    units, periods = data.fleet.units, data.periods
    copies = len(data.scenarios.parts) if data.scenarios else 1
    tranches = int(np.diff(data.awards.starts).max()) + 1
    kinks = int((units["end_segment"] - units["first_segment"]).max()) + 2 * tranches + 2
    open_runs = min(periods, max(800 // copies, 50)) + 1
    pieces = min((min(periods, 200) + 2) * kinks, max(4000 // copies, 300)) + 2 * kinks
    return Scratch(
        np.empty((copies, unit_quantities(data), periods)),
        np.zeros((copies, PAID_ROOM + 1, periods)),
        np.zeros((copies, periods), TERMS),
        np.zeros((copies, periods, tranches), TRANCHE),
        np.zeros(periods + 1, STAGE),
        np.zeros(open_runs, OPEN_RUN),
        np.empty((open_runs + 3, copies, 3 * pieces)),
    )


def store_scratch(periods: int) -> StoreScratch:
    options = 3 * periods + 1
    tables = np.empty(periods + 1), np.empty((LEVEL + 1, periods)), np.zeros((2, 3, periods))
    return StoreScratch(np.zeros(options, OPTION), np.empty(options, np.int32), *tables)


def blank_answers(data: ProblemData) -> Answers:
    shape = data.fleet.p_max.shape
    flows = np.zeros((len(data.stores.stores), 3, data.periods))
    return Answers(np.zeros(shape, np.int8), np.zeros(shape), flows, np.zeros(data.first_offer))


def _with_joint_starts(data: ProblemData) -> Fleet:
    """The first copy of a shared unit pays for the starts of all."""
    fleet = data.fleet
    if not data.scenarios:
        return fleet
    tables: dict[str, Any] = {}
    for name in ("restart_cost", "first_start_cost"):
        tables[name] = np.zeros(getattr(fleet, name).shape)
        np.add.at(tables[name], first_copies(data), getattr(fleet, name))
    return fleet._replace(**tables)


def _ranges(work: Ints, first: int, periods: int, threads: int) -> list[tuple[int, int]]:
    """Ranges of resources, from `first` on, with about equal shares of the `work`."""
    so_far = np.cumsum(work)
    cells = int(work.sum()) * periods
    count = min(cells // _FEWEST_CELLS_A_TASK, 4 * threads if threads > 1 else 1)
    count = max(count, cells // _MOST_CELLS_A_TASK, 1)
    inner = np.searchsorted(so_far, np.arange(1, count) * (work.sum() / count)) + 1
    return list(pairwise(first + edge for edge in sorted({0, *inner.tolist(), len(work)})))


class UnitSubproblems:
    """`answers` are those to the latest multipliers.

    The multipliers are those of the problem's own rows unless `coupling` is given. A bare fleet has a
    balance row for each period, then a reserve row.
    """

    def __init__(
        self, state: SolveState, problem: ProblemData | Fleet, threads: int, coupling: Coupling | None = None
    ) -> None:
        self._state = state
        self._data = data = fleet_data(problem) if isinstance(problem, Fleet) else problem
        self._threads = threads
        self._fleet = _with_joint_starts(data)
        self._copies = copies_of(data)
        self.coupling = coupling or coupling_of(data.rows, data.resources)
        self.answers = blank_answers(data)
        self.net_costs = self.answers.net_costs
        self._unit_tasks = _ranges(self._copies[: data.first_store], 0, data.periods, threads)
        self._store_tasks = _ranges(self._copies[data.first_store :], data.first_store, data.periods, threads)
        self._idle_scratch: list[Scratch] = []

    def _in_parallel(self, work: Callable[[int, int, Scratch], None], tasks: list[tuple[int, int]]) -> bool:
        def do(task: tuple[int, int]) -> bool:
            if self._state.out_of_time():
                return False
            try:
                scratch = self._idle_scratch.pop()
            except IndexError:
                scratch = unit_scratch(self._data)
            work(*task, scratch)
            self._idle_scratch.append(scratch)
            return True

        is_worth_threads = self._threads > 1 and len(self._unit_tasks) + len(self._store_tasks) > 2
        return all(self._state.map(do, tasks) if is_worth_threads else map(do, tasks))

    def _solve_units(self, fleet: Fleet, multipliers: Floats, first: int, end: int, scratch: Scratch) -> None:
        problem = fleet, self._data.extras, self._data.awards, self._copies, self.coupling
        found = self.answers
        best_schedules(
            *problem, multipliers, first, end, scratch, found.commitment, found.output, found.net_costs
        )

    def update(self, multipliers: Floats, keep: Keeper | None = None) -> bool:
        """False if time ran out. `keep` is called for each range of resources as it is done."""
        data, answers = self._data, self.answers

        def solve(first: int, end: int, scratch: Scratch) -> None:
            if first < data.first_store:
                self._solve_units(self._fleet, multipliers, first, end, scratch)
            else:
                tables = store_scratch(data.periods), answers.flows, answers.net_costs
                best_store_schedules(data.stores, self.coupling, multipliers, first, end, *tables)
            if keep:
                keep(multipliers, answers, first, end, scratch)

        return self._in_parallel(solve, self._store_tasks + self._unit_tasks)

    def bound(self, multipliers: Floats, needs: Floats, keep: Keeper | None = None) -> float:
        """L(λ), or NaN if time ran out."""
        data = self._data
        if not self.update(multipliers, keep):
            return math.nan
        prices = np.empty((1, data.periods))
        offers = offers_net_cost(self.coupling, data.first_offer, data.offers, multipliers, prices)
        return float(self.net_costs.sum() + (multipliers * needs).sum() + offers)

    def without_dear_states(self, multipliers: Floats, allowance: float) -> Fleet:
        """The fleet, less the states in which a unit's net cost is more than `allowance` over its best."""
        fleet = self._fleet._replace(may_run=self._fleet.may_run.copy(), may_rest=self._fleet.may_rest.copy())
        tables = self.answers.commitment, self.answers.output

        def forbid(first: int, end: int, scratch: Scratch) -> None:
            for i in range(first, end):
                if self._copies[i] and not self._state.out_of_time():
                    self._solve_units(fleet, multipliers, i, i + 1, scratch)
                    forbid_dear_states(
                        fleet,
                        self._data.extras,
                        self._data.awards,
                        i,
                        self._copies[i],
                        allowance,
                        scratch,
                        *tables,
                    )

        self._in_parallel(forbid, self._unit_tasks)
        first = first_copies(self._data)
        return self._data.fleet._replace(may_run=fleet.may_run[first], may_rest=fleet.may_rest[first])
