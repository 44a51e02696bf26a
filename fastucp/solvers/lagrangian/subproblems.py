"""Every unit's and store's best schedule at given multipliers, on the solve's threads."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.lagrangian.coupling import Coupling
from fastucp.kernels.lagrangian.store_schedule import OPTION, StoreScratch, best_store_schedules
from fastucp.kernels.lagrangian.unit_exact import OPEN_RUN, Scratch, best_schedules, forbid_dear_states
from fastucp.kernels.lagrangian.unit_relaxed import STAGE
from fastucp.kernels.rows import QUANTITIES
from fastucp.solvers.lagrangian.coupling import coupling_of
from fastucp.solvers.problem.data import ProblemData, fleet_data
from fastucp.solvers.solve_state import SolveState

# Under the first, waking a thread costs more than it saves; over the second, Ctrl-C would wait.
_FEWEST_CELLS_A_TASK = 1500
_MOST_CELLS_A_TASK = 100_000


def unit_scratch(fleet: Fleet) -> Scratch:
    periods = len(fleet.periods)
    segments = int((fleet.units["end_segment"] - fleet.units["first_segment"]).max())
    open_runs = min(periods, 800) + 1
    pieces = min((min(periods, 200) + 2) * (segments + 4), 4000) + 2 * segments + 8
    return Scratch(
        np.zeros(periods + 1, STAGE),
        np.zeros(open_runs, OPEN_RUN),
        np.empty((open_runs + 3, 3 * pieces)),
        np.empty((QUANTITIES, periods)),
    )


def store_scratch(periods: int) -> StoreScratch:
    return StoreScratch(np.zeros(3 * periods + 2, OPTION), np.zeros((1, periods)), np.zeros((2, periods)))


class UnitSubproblems:
    """`commitment`, `output` and `net_costs` hold the answers to the latest multipliers.

    They have a row for each unit, and then for each store. The multipliers are those of the problem's own
    rows unless `coupling` is given. A bare fleet has a balance row for each period, then a reserve row.
    """

    def __init__(
        self, state: SolveState, problem: ProblemData | Fleet, threads: int, coupling: Coupling | None = None
    ) -> None:
        self._state = state
        self._data = data = fleet_data(problem) if isinstance(problem, Fleet) else problem
        self._threads = threads
        self.coupling = coupling or coupling_of(data.rows, data.resources)
        self.commitment = np.zeros((data.first_offer, data.periods), np.int8)
        self.output = np.empty(self.commitment.shape)
        self.net_costs = np.empty(data.first_offer)
        count = len(data.fleet.units)
        cells = data.fleet.p_max.size
        tasks = min(cells // _FEWEST_CELLS_A_TASK, 4 * threads if threads > 1 else 1)
        tasks = min(max(tasks, cells // _MOST_CELLS_A_TASK, 1), count)
        self._tasks = list(pairwise(count * k // tasks for k in range(tasks + 1)))
        self._idle_scratch: list[Scratch] = []

    def _in_parallel(self, work: Callable[[int, int, Scratch], None]) -> bool:
        def do(task: tuple[int, int]) -> bool:
            if self._state.out_of_time():
                return False
            try:
                scratch = self._idle_scratch.pop()
            except IndexError:
                scratch = unit_scratch(self._data.fleet)
            work(*task, scratch)
            self._idle_scratch.append(scratch)
            return True

        return all(self._state.map(do, self._tasks) if self._threads > 1 else map(do, self._tasks))

    def _solve_units(self, fleet: Fleet, multipliers: Floats, first: int, end: int, scratch: Scratch) -> None:
        answers = self.commitment, self.output, self.net_costs
        best_schedules(fleet, self._data.extras, self.coupling, multipliers, first, end, scratch, *answers)

    def update(self, multipliers: Floats, then: Callable[[int, int], None] | None = None) -> bool:
        """False if time ran out. `then` is called for each range of resources as it is done."""
        data = self._data

        def solve(first: int, end: int, scratch: Scratch) -> None:
            self._solve_units(data.fleet, multipliers, first, end, scratch)
            if then:
                then(first, end)

        if len(data.stores.stores):
            answers = store_scratch(data.periods), self.output, self.net_costs
            best_store_schedules(data.stores, self.coupling, multipliers, data.first_store, *answers)
            if then:
                then(data.first_store, data.first_offer)
        return self._in_parallel(solve)

    def without_dear_states(self, multipliers: Floats, allowance: float) -> Fleet:
        """The fleet, less the states in which a unit's net cost is more than `allowance` over its best."""
        fleet = self._data.fleet
        fleet = fleet._replace(may_run=fleet.may_run.copy(), may_rest=fleet.may_rest.copy())

        def forbid(first: int, end: int, scratch: Scratch) -> None:
            for i in range(first, end):
                if not self._state.out_of_time():
                    self._solve_units(fleet, multipliers, i, i + 1, scratch)
                    ceiling = self.net_costs[i] + allowance
                    forbid_dear_states(fleet, i, ceiling, scratch, self.commitment, self.output)

        self._in_parallel(forbid)
        return fleet
