import math

from fastucp.solvers.milp.highs import INFEASIBLE, SOLVED, Run
from fastucp.solvers.milp.lazy_milp import LazyMilp
from fastucp.solvers.problem.data import problem_data


def cold_milp(case, **form):
    """HiGHS alone, with no prices, fixing or schedules from elsewhere: its bound, and its solution."""
    with LazyMilp(problem_data(case), bool, **form) as milp:
        milp.add_even_tangents(0.1)
        while True:
            *_, last = milp.run(Run(options={"mip_rel_gap": 1e-7}))
            if last.ending == INFEASIBLE:
                return math.inf, None
            assert last.ending == SOLVED, last.detail
            if not milp.add_broken_limits(last.solution) and milp.underrating(last.solution) < 0.005:
                return last.bound, last.solution
            milp.add_tangents(last.solution.output)
