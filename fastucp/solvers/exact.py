"""`auto`, and then HiGHS until the gap is proven. Under a time limit the search goes on beside it."""

from fastucp.solvers import auto
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.milp.proof import close_gap
from fastucp.solvers.search.restarts import Restarts
from fastucp.solvers.solve_state import SolveState

_MOST_FRUITLESS_SECONDS = 120.0


def solve(state: SolveState) -> None:
    dual = auto.price_and_search(state)
    # When HiGHS hears of a schedule depends on the clock, and without a limit a seed must fix the answer.
    has_room = state.settings.time_limit is not None and state.threads > 1 and dual.rounds > 0
    close_gap(state, dual, _SideSearch(state, dual).go_on if has_room else None)


class _SideSearch:
    def __init__(self, state: SolveState, dual: LagrangianDual) -> None:
        self._state = state
        self._dual = dual
        self._search: Restarts | None = None
        self._gained_at = state.seconds()

    def go_on(self) -> bool:
        """Search a while, on all threads but HiGHS's. False once that has long been of no use."""
        state = self._state
        if state.seconds() > self._gained_at + _MOST_FRUITLESS_SECONDS:
            return False
        before = state.cost
        self._search = self._search or Restarts(state, self._dual, [], self._dual)
        state.threads -= 1
        try:
            self._search.run(unless_confirmed=True)
        finally:
            state.threads += 1
        if state.cost < before:
            self._gained_at = state.seconds()
        return True
