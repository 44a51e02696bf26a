"""The dispatch of one commitment on HiGHS: slow, but it shares no code with the compiled dispatch."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastucp.arrays import Commitment
from fastucp.kernels.rows import Rows
from fastucp.solvers.milp.formulation import Solution
from fastucp.solvers.milp.lazy_milp import LazyMilp
from fastucp.solvers.problem.data import ProblemData

_TOLERANCE = 1e-10  # on the cost, as a share of it
_MOST_ROUNDS = 40
_OPTIONS = {"threads": 1, "primal_feasibility_tolerance": 1e-8}


def dispatch_on_highs(
    data: ProblemData,
    commitment: Commitment,
    line_rows: Rows | None = None,
    give_up: Callable[[], bool] = bool,
    least_shortfall: bool = False,
) -> tuple[Solution, Rows] | None:
    """The cheapest outputs, and the rows that their `prices` and `missed` belong to. Any thread may call.

    None if the commitment is infeasible, or `give_up` said so. `objective` is the cost to a relative 1e-9.
    """
    on = commitment != 0
    fleet = data.fleet._replace(may_run=data.fleet.may_run & on, may_rest=data.fleet.may_rest & ~on)
    if not (fleet.may_run | fleet.may_rest).all():
        return None
    fixed = replace(data, fleet=fleet)
    with LazyMilp(fixed, give_up, least_shortfall=least_shortfall, knapsacks=False) as milp:
        milp.add_rows(line_rows or Rows.none())
        for _ in range(_MOST_ROUNDS):
            solution = milp.relax(_OPTIONS).solution
            if solution is None:
                return None
            if least_shortfall or milp.underrating(solution) <= _TOLERANCE * abs(solution.objective):
                break
            milp.add_tangents(np.where(on, solution.output[: len(on)], 0.0))
            if not milp.has_grown:
                break
        assert solution
        return solution, milp.rows
