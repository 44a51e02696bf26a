"""A bound for a whole horizon from its windows' multipliers. Any multipliers give a true one."""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.rows import BUDGET_ROW, CONSTRAINT_ROW, CUT_ROW, LINE_ROW, Rows
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.model.scenario import probabilities
from fastucp.solvers.lagrangian.fixed_prices import bound_at
from fastucp.solvers.solve_state import SolveState


class JoinedMultipliers:
    """Each window's rows that have a price, numbered as in the whole case, with that price unscaled."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._windows: list[tuple[int, Records, Floats]] = []  # each holds from its period until the next's

    def keep(self, window: SolveState, first: int, trusted_from: int) -> None:
        """A window's first multipliers answer to its initial state, so the one before it is asked there."""
        assert window.best
        has_choice = (window.fleet.may_run & window.fleet.may_rest).any()
        dispatched = window.best.matrix.rows, window.best.resources.multipliers
        rows, multipliers = (has_choice and window.multipliers) or dispatched
        table = rows.table.copy()
        table["period"] += first
        # The case's own constraints come before those that value the water left.
        is_rule = table["kind"] == CONSTRAINT_ROW
        own = len(self._case.constraints)
        number = table["owner"] - table["scenario"] * len(window.case.constraints)
        table["owner"][is_rule] = (table["scenario"] * own + number)[is_rule]
        kept = (
            (multipliers != 0) & ~np.isin(table["kind"], (CUT_ROW, BUDGET_ROW)) & (~is_rule | (number < own))
        )
        while self._windows and self._windows[-1][0] >= trusted_from:
            self._windows.pop()
        self._windows.append((trusted_from, table[kept], (multipliers / table["scale"])[kept]))

    def bound(self, whole: SolveState, results: Sequence[Result]) -> float:
        """`results` are those of the scenarios, and give the budgets' prices. It is -inf if time runs out."""
        ends = [begins for begins, _, _ in self._windows[1:]] + [self._case.periods]
        tables, prices = [], []
        for (begins, table, multipliers), end in zip(self._windows, ends, strict=True):
            inside = (begins <= table["period"]) & (table["period"] < end)
            tables.append(table[inside])
            prices.append(multipliers[inside])
        found = Rows(np.concatenate(tables, dtype=tables[0].dtype), Rows.none().terms)
        rows = whole.data.rows
        if whole.data.network:
            limits = found.table[found.table["kind"] == LINE_ROW][
                ["owner", "contingency", "period", "direction"]
            ]
            rows = rows.joined(whole.data.network.rows(limits.tolist()))
        multipliers = np.zeros(len(rows.table))
        _, ours, theirs = np.intersect1d(rows.keys(), found.keys(), return_indices=True)
        multipliers[ours] = np.concatenate(prices)[theirs]
        is_budget = rows.table["kind"] == BUDGET_ROW
        multipliers[is_budget] = self._budget_multipliers(rows.table[is_budget], results)
        return bound_at(whole, rows, multipliers * rows.table["scale"])

    def _budget_multipliers(self, table: Records, results: Sequence[Result]) -> list[float]:
        case = self._case
        weights = probabilities(case) if case.scenarios else [1.0]
        multipliers = []
        for scenario, owner, period, direction in table[
            ["scenario", "owner", "period", "direction"]
        ].tolist():
            budget = case.budgets[owner % len(case.budgets)]
            span = period // budget.span_periods(case.periods, case.period_hours)
            multipliers.append(
                weights[scenario] * max(-direction * results[scenario].budget_prices[budget.name][span], 0.0)
            )
        return multipliers
