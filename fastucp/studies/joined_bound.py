"""A bound for a whole horizon from its windows' multipliers. Any multipliers give a true one."""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.rows import BALANCE_ROW, BUDGET_ROW, CONSTRAINT_ROW, CUT_ROW, LINE_ROW, Rows
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.model.scenario import probabilities
from fastucp.solvers.infeasibility.regions import sums_by
from fastucp.solvers.lagrangian.fixed_prices import bound_at
from fastucp.solvers.solve_state import SolveState
from fastucp.studies.guide import Guide


class JoinedMultipliers:
    """Each window's rows that have a price, numbered as in the whole case, with that price unscaled."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._shares = probabilities(case) if case.scenarios else np.ones(1)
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

    def bound(self, whole: SolveState, results: Sequence[Result], guides: Sequence[Guide]) -> float:
        """There is a result and a guide for each scenario. It is -inf if time runs out.

        Windows disagree a little on what water and budgets are worth, and the outline knows no commitment.
        So the multipliers of both are tried, and their mean.
        """
        rows, joined = self._joined(whole)
        trials = [joined + self._of_budgets(rows.table, [result.budget_prices for result in results])]
        if all(guide.bus_prices is not None for guide in guides):
            outlined = self._of_balances(whole, rows.table, guides)
            outlined += self._of_budgets(rows.table, [guide.budget_prices for guide in guides])
            trials += [(trials[0] + outlined) / 2, outlined]
        return max(bound_at(whole, rows, trial * rows.table["scale"]) for trial in trials)

    def _joined(self, whole: SolveState) -> tuple[Rows, Floats]:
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
        return rows, multipliers

    def _of_balances(self, whole: SolveState, table: Records, guides: Sequence[Guide]) -> Floats:
        """Each island's mean price."""
        island = whole.data.island
        prices = np.concatenate(
            [share * guide.bus_prices for share, guide in zip(self._shares, guides, strict=True)]
        )
        means = sums_by(island, prices, island.max() + 1) / np.bincount(island)[:, None]
        multipliers = np.zeros(len(table))
        chosen = table["kind"] == BALANCE_ROW
        multipliers[chosen] = self._case.period_hours * means[table["owner"][chosen], table["period"][chosen]]
        return multipliers

    def _of_budgets(self, table: Records, prices: Sequence[dict[str, Floats]]) -> Floats:
        case = self._case
        multipliers = np.zeros(len(table))
        for row in np.flatnonzero(table["kind"] == BUDGET_ROW).tolist():
            scenario, owner, period, direction = table[["scenario", "owner", "period", "direction"]][
                row
            ].item()
            budget = case.budgets[owner % len(case.budgets)]
            if budget.name in prices[scenario]:
                price = prices[scenario][budget.name][
                    period // budget.span_periods(case.periods, case.period_hours)
                ]
                multipliers[row] = self._shares[scenario] * max(-direction * price, 0.0)
        return multipliers
