"""Finding the rounding cuts that the dual's convex combination breaks."""

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.lagrangian.rounding import Cuts, Knapsacks, find_cuts
from fastucp.kernels.rows import CUT_ROW, ON, OUTPUT, TERM, Rows, blank_rows
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.knapsacks import knapsack_families
from fastucp.solvers.problem.data import ProblemData

_LEAST_EFFICACY = 1e-3
_MIXED_CUTS_A_PERIOD = 3
_ROUNDING = 1e-11


class Separator:
    """A fleet on one bus has a few quick knapsacks of its states alone. Other cases mix in outputs."""

    def __init__(self, data: ProblemData) -> None:
        self._families = knapsack_families(data.fleet) if data.fleet_is_whole else None

    def cuts(self, dual: LagrangianDual) -> Rows:
        point = dual.combination()
        if self._families is None:
            return _mixed_cuts(dual, point)
        found = []
        for family in self._families:
            items = family.items(point[:, ON:])
            cuts = _round(Knapsacks(family.weights, items, family.needs, np.zeros(len(items))))
            if len(broken := np.flatnonzero(cuts.efficacies > _LEAST_EFFICACY)):
                table = blank_rows(len(broken))
                table["need"] = cuts.needs[broken]
                table["period"] = family.periods[broken]
                table["kind"] = CUT_ROW
                found.append(_as_rows(table, family.on_states(cuts.coefficients[broken]), ON))
        return found[0].joined(*found[1:]) if found else Rows.none()


def _round(knapsacks: Knapsacks) -> Cuts:
    count, items = knapsacks.weights.shape
    cuts = Cuts(np.empty((count, items)), np.empty(count), np.empty(count))
    find_cuts(knapsacks, np.empty(items), np.empty(items, np.int64), cuts)
    return cuts


def _as_rows(table: Records, coefficients: Floats, first_quantity: int) -> Rows:
    """`coefficients` is (cuts, quantities from the first, resources)."""
    cut, quantity, resource = present = np.nonzero(np.abs(coefficients) > _ROUNDING)
    terms = np.zeros(len(cut), TERM)
    terms["resource"] = resource
    terms["quantity"] = first_quantity + quantity
    terms["coefficient"] = coefficients[present]
    edges = np.searchsorted(cut, np.arange(len(table) + 1))
    table["first_term"] = edges[:-1]
    table["end_term"] = edges[1:]
    return Rows(table, terms)


def _best_of_each_period(efficacies: Floats, periods: Ints) -> Ints:
    order = np.lexsort((-efficacies, periods))
    order = order[efficacies[order] > _LEAST_EFFICACY]
    order = order[np.abs(np.diff(efficacies[order], prepend=-1.0)) > 1e-9]  # the same cut by two ways
    rank = np.arange(len(order)) - np.searchsorted(periods[order], periods[order])
    return order[rank < _MIXED_CUTS_A_PERIOD]


def _mixed_cuts(dual: LagrangianDual, point: Floats) -> Rows:
    from fastucp.solvers.lagrangian.mixed_cuts import MixedCuts

    candidates = MixedCuts(dual, point)
    best = _best_of_each_period(candidates.efficacies(), candidates.inequalities["period"])
    return _as_rows(*candidates.cuts(best), OUTPUT)
