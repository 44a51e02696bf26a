"""Budgets in real time: what has been spent, and what the next few periods may spend."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case
from fastucp.model.linear_rules import Budget
from fastucp.model.market_arrays import rule_arrays
from fastucp.model.result import Result
from fastucp.model.slicing import sums_by_period


class Spending:
    """One budget of the actual case. Periods are that case's own."""

    def __init__(self, actual: Case, budget: Budget) -> None:
        self.budget = budget
        self.spent = np.zeros(actual.periods)
        rule = rule_arrays(actual, budget)
        self._edges, self._min, self._max = rule.edges, rule.min, rule.max
        self._planned = np.zeros(actual.periods)
        self._plan_end = 0
        self._price = 0.0

    def follow(self, plan: Result, first: int, steps: int) -> None:
        """Take up a day-ahead plan that begins at period `first`, and has `steps` of ours in each of its."""
        name = self.budget.name
        parts = [
            each for each in plan.case.budgets if name in (each.name, each.name.rpartition(", span ")[0])
        ]
        self._plan_end = first + steps * plan.case.periods
        planned: Floats = sum((sums_by_period(plan, part) for part in parts), np.zeros(plan.case.periods))
        self._planned[first : self._plan_end] = np.repeat(planned / steps, steps)
        self._price = float(plan.budget_prices.get(parts[0].name, [0.0])[0]) if parts else 0.0

    def span_end(self, period: int) -> int:
        return int(self._edges[self._span(period) + 1])

    def _span(self, period: int) -> int:
        return int(np.searchsorted(self._edges, period, side="right")) - 1

    def note(self, period: int, step: Result) -> None:
        self.spent[period] = sums_by_period(step, self._at(period))[0]

    def _at(self, period: int) -> Budget:
        return self.budget.replace(
            **self.budget.changed_series(itemgetter(period)), hours=None, min=None, max=0.0
        )

    def budgets(self, first: int, end: int, saving: bool) -> Iterator[Budget]:
        """For these periods. With `saving`, they leave what the plan needs for the rest of the span."""
        span = self._span(first)
        span_end = self.span_end(first)
        if end > span_end:
            return
        spent = float(self.spent[self._edges[span] : first].sum())
        least, most = float(self._min[span]) - spent, float(self._max[span]) - spent
        budget = self._at(first)
        if saving and span_end <= self._plan_end:
            later = float(self._planned[end:span_end].sum())
            least, most = least - later, most - later
        elif end < span_end:
            least = -np.inf
        if np.isfinite([least, most]).any():
            yield budget.replace(min=least, max=most)
        if span_end > self._plan_end and self._price:
            # Later days can still make up for this one, at about the day-ahead price.
            planned = float(self._planned[first:end].sum())
            limits = {"max": planned} if self._price > 0 else {"min": planned, "max": None}
            yield budget.replace(name=f"guide: {budget.name}", penalty=abs(self._price), **limits)
