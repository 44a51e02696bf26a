"""`auto`, and then HiGHS until the gap asked for is proven."""

from fastucp.solvers import auto
from fastucp.solvers.milp.proof import close_gap
from fastucp.solvers.solve_state import SolveState


def solve(state: SolveState) -> None:
    dual = auto.price_and_search(state)
    close_gap(state, dual)
