"""`auto`, and then HiGHS until the gap asked for is proven."""

from fastucp.solvers.auto import price_and_search
from fastucp.solvers.proof import close_gap
from fastucp.solvers.run import Run


def solve(run: Run) -> None:
    close_gap(run, price_and_search(run))
