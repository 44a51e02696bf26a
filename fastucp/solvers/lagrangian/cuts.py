"""Tightening the bound with rounding cuts on each period's capacity.

The dual may run a third of a unit, which no schedule can. A cut is a row that every schedule keeps but
that fraction breaks. To a unit it is only a price on being on, on starting and on stopping.
"""

from dataclasses import replace

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.lagrangian.rounding import Cuts, Knapsacks, find_cuts
from fastucp.kernels.rows import CUT_ROW, ON, ROW, TERM, Rows
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.knapsacks import knapsack_families
from fastucp.solvers.lagrangian.parameters import CUTS, CutParameters
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.solve_state import SolveState

_LEAST_EFFICACY = 1e-3


class Separator:
    """Finds the cuts that a fractional commitment breaks."""

    def __init__(self, data: ProblemData) -> None:
        self._families = knapsack_families(data)

    def cuts(self, states: Floats) -> Rows:
        """`states` is (units, ON to STOP, periods). At most one cut a knapsack."""
        found = []
        for family in self._families:
            values = family.items(states)
            count, items = values.shape
            cuts = Cuts(np.empty(values.shape), np.empty(count), np.empty(count))
            knapsacks = Knapsacks(family.weights, values, family.needs)
            find_cuts(knapsacks, np.empty(items), np.empty(items, np.int64), cuts)
            broken = np.flatnonzero(cuts.efficacies > _LEAST_EFFICACY)
            if len(broken):
                coefficients = family.on_states(cuts.coefficients[broken])
                found.append(_as_rows(coefficients, cuts.needs[broken], family.periods[broken]))
        return found[0].joined(*found[1:]) if found else Rows.none()


def _as_rows(coefficients: Floats, needs: Floats, periods: Ints) -> Rows:
    """`coefficients` is (cuts, ON and the quantities after it, units)."""
    cut, quantity, unit = present = np.nonzero(coefficients)
    terms = np.empty(len(cut), TERM)
    terms["resource"] = unit
    terms["quantity"] = ON + quantity
    terms["coefficient"] = coefficients[present]
    edges = np.searchsorted(cut, np.arange(len(needs) + 1))
    table = np.zeros(len(needs), ROW)
    table["need"] = needs
    table["penalty"] = np.inf
    table["first_term"] = edges[:-1]
    table["end_term"] = edges[1:]
    table["period"] = periods
    table["kind"] = CUT_ROW
    return Rows(table, terms)


def tighten_bound(
    state: SolveState, dual: LagrangianDual, parameters: CutParameters = CUTS
) -> LagrangianDual:
    """Add cuts for as long as they close the gap to the best schedule. `dual` itself is left as it is.

    Returns the dual with the cuts, and leaves those that bind in `state.cuts`.
    """
    if state.best is None or not dual.rounds or state.should_stop():
        return dual
    if state.fleet.p_max.size > parameters.most_cells:
        return dual
    separator = Separator(state.data)
    columns = max(parameters.bundle.columns, dual.parameters.columns)
    tight = dual.copy(replace(parameters.bundle, columns=columns))
    tight.stage = "cuts"
    bounds = [tight.bound]
    for _ in range(parameters.most_rounds):
        added = separator.cuts(tight.combination()[: len(state.fleet.units), ON:])
        if not len(added.table) and (tight.converged or len(bounds) == 1):
            break
        tight.change_rows(np.flatnonzero((tight.rows.table["kind"] != CUT_ROW) | tight.has_price()), added)
        tight.improve(parameters.steps_a_round)
        bounds.append(tight.bound)
        # The first steps may all overshoot, while the bundle learns what the cuts do.
        gained = (
            bounds[-1] - bounds[-1 - parameters.patience] if len(bounds) > parameters.patience + 2 else np.inf
        )
        if state.should_stop() or gained < parameters.least_gain * (state.cost - tight.bound):
            break
    state.cuts = tight.rows.where((tight.rows.table["kind"] == CUT_ROW) & (tight.prices > 0))
    return tight
