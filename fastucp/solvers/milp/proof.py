"""Closing the gap with HiGHS, from the best schedule and the reduced costs found so far."""

from contextlib import closing

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import notify
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.milp.formulation import even_tangents
from fastucp.solvers.milp.session import reports
from fastucp.solvers.milp.worker import SOLVED, Job
from fastucp.solvers.solve_state import SolveState

_SAME_OUTPUT_MW = 1e-5


def close_gap(state: SolveState, dual: LagrangianDual) -> None:
    """Go on until the gap is proven. HiGHS sees quadratics as tangents, which only underrate them, so its
    bound is true; each round adds tangents where its last answer lay."""
    if state.best is None or state.should_stop():
        return
    fleet, gap = dual.reduced_cost_fixing(state.cost), state.settings.gap
    tangents = even_tangents(fleet, max(gap, 1e-4) * abs(state.cost) / fleet.p_max.size)
    _add_tangents(fleet, tangents, state.best.output)
    share_of_gap = 0.8

    def give_up() -> bool:
        state.report("HiGHS")
        return state.should_stop()

    while not state.should_stop():
        options = {"mip_rel_gap": share_of_gap * gap, "mip_abs_gap": 0.0, "threads": state.threads}
        job = Job(fleet, tuple(tangents), start=state.best.commitment, options=options)
        refined = solved = False
        with closing(reports(job, give_up)) as stream:
            for report in stream:
                # The states left out belong only to schedules dearer than the best.
                state.raise_bound(min(report.bound, state.cost))
                if report.incumbent:
                    dispatched = state.offer(report.incumbent.commitment)
                    if report.ending:
                        refined = _add_tangents(fleet, tangents, dispatched.output)
                        refined |= _add_tangents(fleet, tangents, report.incumbent.output)
                solved = report.ending == SOLVED
                if report.ending and not solved:
                    notify(f"HiGHS ended before the gap was proven: {report.detail or report.ending}")
        if not solved or (not refined and (share_of_gap < 0.1 or gap == 0)):
            return
        share_of_gap *= 0.5


def _add_tangents(fleet: Fleet, tangents: list[Floats], output: Floats) -> bool:
    new = (fleet.units["quadratic"][:, None] > 0) & (output > fleet.units["p_min"][:, None] + _SAME_OUTPUT_MW)
    for known in tangents:
        new &= ~(np.abs(known - output) < _SAME_OUTPUT_MW)
    if new.any():
        tangents.append(np.where(new, output, np.nan))
    return bool(new.any())
