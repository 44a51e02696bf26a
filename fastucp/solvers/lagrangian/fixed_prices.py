"""The bound that given multipliers prove, with no search for better ones."""

import math

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.lagrangian.offers import NEED, TRIAL
from fastucp.kernels.rows import Rows
from fastucp.solvers.lagrangian.priced_rows import PricedRows
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.solve_state import SolveState


def bound_at(state: SolveState, rows: Rows, multipliers: Floats, data: ProblemData | None = None) -> float:
    """-inf if time runs out. The multipliers are first brought within their signs and penalties."""
    data = data or state.data
    priced = PricedRows(data, rows, np.ones(len(multipliers)))
    priced.table[TRIAL] = multipliers
    subproblems = UnitSubproblems(state, data, state.threads, priced.coupling)
    bound = subproblems.bound(priced.within_limits(), priced.table[NEED])
    return -math.inf if math.isnan(bound) else bound
