"""Finding the rounding cuts that the dual's convex combination breaks."""

from itertools import pairwise

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.lagrangian.mixed_rounding import (
    FLOOR,
    INEQUALITY,
    LEAST_EFFICACY,
    MIXED,
    PART,
    Point,
    Scratch,
    find_cuts,
)
from fastucp.kernels.lagrangian.offers import CENTRE
from fastucp.kernels.rows import CUT_ROW, TERM, Rows, blank_rows
from fastucp.model.checker import MW_TOLERANCE
from fastucp.solvers.lagrangian.inequalities import Inequalities, Sums
from fastucp.solvers.lagrangian.master import MasterProblem
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.solve_state import SolveState

_MIXED_CUTS_A_PERIOD = 3
_TERMS_A_TASK = 60_000
_TERMS_FOR_ONE = 4  # a unit's term in a row can bring three more into a cut, on its states


class Separator:
    def __init__(self, state: SolveState) -> None:
        self._state = state
        self._data = state.data
        self._inequalities = Inequalities(state.data)

    def cuts(self, master: MasterProblem) -> Rows:
        data, rows = self._data, master.priced.rows
        combination, offer_output = master.combination(), master.offer_output()
        limits = data.extras.reserve_max, data.awards, data.stores.periods, data.offers
        point = Point(combination, offer_output, *limits, master.scales.largest, MW_TOLERANCE)
        sums = self._inequalities.of_capacity(rows)
        sums += self._inequalities.of_priced_rows(
            rows, master.priced.table[CENTRE], combination, offer_output
        )
        inequalities, parts = _listed(sums, rows)
        terms = self._round(rows, parts, point, inequalities)
        source = rows.table[parts["row"][inequalities["first_part"]]]
        chosen = _best_of_each_moment(inequalities, self._inequalities.moments(source))
        table = blank_rows(len(chosen))
        table["kind"] = CUT_ROW
        for field in ("period", "scenario"):
            table[field] = source[field][chosen]
        for field in ("need", "first_term", "end_term"):
            table[field] = inequalities[field][chosen]
        return Rows(table, terms).compacted()

    def _round(self, rows: Rows, parts: Records, point: Point, inequalities: Records) -> Records:
        """Fill in each inequality's cut, and return the terms of them all."""
        data = self._data
        sizes = _TERMS_FOR_ONE * (rows.table["end_term"] - rows.table["first_term"])[parts["row"]] + 2
        before = np.concatenate([[0], np.cumsum(sizes)[inequalities["end_part"] - 1]])
        marks = np.arange(0, before[-1], _TERMS_FOR_ONE * _TERMS_A_TASK)
        edges = sorted({*np.searchsorted(before, marks).tolist(), len(inequalities)})

        def round_range(task: tuple[int, int]) -> Records:
            own = inequalities[slice(*task)]
            if self._state.out_of_time():
                return np.zeros(0, TERM)
            terms = np.empty(before[task[1]] - before[task[0]], TERM)
            find_cuts(data.fleet, *rows, parts, point, own, _scratch(data, point.combination), terms)
            return terms[: own["end_term"][-1]].copy()

        found = self._state.map(round_range, list(pairwise(edges)))
        shifts = np.repeat(np.cumsum([0, *map(len, found[:-1])]), np.diff(edges))
        inequalities["first_term"] += shifts
        inequalities["end_term"] += shifts
        return np.concatenate(found, dtype=TERM) if len(found) > 1 else found[0]


def _scratch(data: ProblemData, combination: Floats) -> Scratch:
    first_item, members = np.zeros((2, data.resources), np.int64)
    items = 3 * data.first_store
    knapsack = np.empty((FLOOR + 1, items)), np.empty(items, np.int64)
    return Scratch(np.zeros((data.resources, combination.shape[1])), first_item, members, *knapsack)


def _listed(sums: list[Sums], rows: Rows) -> tuple[Records, Records]:
    """The INEQUALITY of each sum, and the PART of each of their rows."""
    multiples = np.concatenate([each.multiples.ravel() for each in sums])
    parts = np.empty(np.count_nonzero(multiples), PART)
    parts["row"] = np.concatenate([each.rows.ravel() for each in sums])[multiples != 0]
    parts["multiple"] = multiples[multiples != 0]
    parts["slack"] = rows.slack_owners()[parts["row"]]
    counts = np.concatenate([(each.multiples != 0).sum(axis=1) for each in sums])
    inequalities = np.zeros(len(counts), INEQUALITY)
    inequalities["end_part"] = np.cumsum(counts)
    inequalities["first_part"] = inequalities["end_part"] - counts
    inequalities["mode"] = np.repeat([each.mode for each in sums], [len(each.rows) for each in sums])
    return inequalities, parts


def _best_of_each_moment(inequalities: Records, moments: Ints) -> Ints:
    efficacies = inequalities["efficacy"]
    order = np.lexsort((-efficacies, moments))
    order = order[efficacies[order] > LEAST_EFFICACY]
    is_new = np.ones(len(order), np.bool_)  # and not the same cut by two ways
    is_new[1:] = (np.diff(efficacies[order]) < -1e-7) | (np.diff(moments[order]) != 0)
    order = order[is_new]
    is_mixed = inequalities["mode"][order] == MIXED
    mixed = order[is_mixed]
    rank = np.arange(len(mixed)) - np.searchsorted(moments[mixed], moments[mixed])
    return np.concatenate([order[~is_mixed], mixed[rank < _MIXED_CUTS_A_PERIOD]])
