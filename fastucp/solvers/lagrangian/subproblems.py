"""Every unit's best schedule at given prices, on the run's threads."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.lagrangian.unit_exact import OPEN_RUN, Scratch, best_schedules, forbid_dear_states
from fastucp.kernels.lagrangian.unit_relaxed import STAGE
from fastucp.solvers.solve_state import SolveState

# Under the first, waking a thread costs more than it saves; over the second, Ctrl-C would wait.
_FEWEST_CELLS_A_TASK = 1500
_MOST_CELLS_A_TASK = 100_000


def unit_scratch(fleet: Fleet) -> Scratch:
    periods = len(fleet.periods)
    segments = int((fleet.units["end_segment"] - fleet.units["first_segment"]).max())
    open_runs = min(periods, 800) + 1
    pieces = min((min(periods, 200) + 2) * (segments + 3), 4000) + 2 * segments + 8
    return Scratch(
        np.zeros(periods + 1, STAGE), np.zeros(open_runs, OPEN_RUN), np.empty((open_runs + 3, 3 * pieces))
    )


class UnitSubproblems:
    """`commitment`, `output` and `net_costs` hold the answers to the latest prices."""

    def __init__(self, state: SolveState, fleet: Fleet, threads: int) -> None:
        self._state, self._fleet, self._threads = state, fleet, threads
        count, cells = len(fleet.units), fleet.p_max.size
        self.commitment = np.zeros(fleet.p_max.shape, np.int8)
        self.output = np.empty(fleet.p_max.shape)
        self.net_costs = np.empty(count)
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
                scratch = unit_scratch(self._fleet)
            work(*task, scratch)
            self._idle_scratch.append(scratch)
            return True

        return all(self._state.map(do, self._tasks) if self._threads > 1 else map(do, self._tasks))

    def update(self, prices: Floats, then: Callable[[int, int], None] | None = None) -> bool:
        """False if time ran out. `then` is called for each range of units as it is done."""

        def respond(first: int, end: int, scratch: Scratch) -> None:
            best_schedules(
                self._fleet, prices, first, end, scratch, self.commitment, self.output, self.net_costs
            )
            if then:
                then(first, end)

        return self._in_parallel(respond)

    def without_dear_states(self, prices: Floats, allowance: float) -> Fleet:
        """The fleet, less the states in which a unit's net cost is more than `allowance` over its best."""
        fleet = self._fleet._replace(may_run=self._fleet.may_run.copy(), may_rest=self._fleet.may_rest.copy())

        def forbid(first: int, end: int, scratch: Scratch) -> None:
            for i in range(first, end):
                if not self._state.out_of_time():
                    forbid_dear_states(
                        fleet, prices, i, allowance, scratch, self.commitment, self.output, self.net_costs
                    )

        self._in_parallel(forbid)
        return fleet
