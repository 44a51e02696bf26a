"""`auto`, and then HiGHS until the gap asked for is proven."""

from fastucp.solvers.auto import price_and_search
from fastucp.solvers.milp.proof import close_gap
from fastucp.solvers.solve_state import SolveState


def solve(state: SolveState) -> None:
    close_gap(state, price_and_search(state))
