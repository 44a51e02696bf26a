"""Budgets in real time: what has been spent, and what the next few periods may spend."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case
from fastucp.model.linear_rules import Budget
from fastucp.model.market_arrays import rule_arrays
from fastucp.model.result import Result
from fastucp.model.slicing import sums_by_period, within_periods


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

    def follow(self, first: int, planned: Floats, price: float) -> None:
        """Take up a day-ahead plan, which spends so much in each period from `first` on."""
        self._plan_end = first + len(planned)
        self._planned[first : self._plan_end] = planned
        self._price = price

    def _span(self, period: int) -> int:
        return int(np.searchsorted(self._edges, period, side="right")) - 1

    def note(self, period: int, step: Result) -> None:
        self.spent[period] = sums_by_period(step, self._at(period))[0]

    def _at(self, period: int) -> Budget:
        return self.budget.replace(
            **self.budget.changed_series(itemgetter(period)), hours=None, min=None, max=0.0
        )

    def budgets(self, case: Case, first: int, end: int, saving: bool) -> Iterator[Budget]:
        """For a case of these periods, perhaps in longer ones. `saving` leaves what the plan needs later."""
        steps = (end - first) // case.periods
        now = self._at(first)
        for span in range(self._span(first), self._span(end - 1) + 1):
            begins, ends = self._edges[span : span + 2].tolist()
            start, stop = max(begins, first), min(ends, end)
            if (start - first) % steps or (stop - first) % steps:
                continue  # the shorter periods will see to it
            inside = slice((start - first) // steps, (stop - first) // steps)
            budget = within_periods(case, now, 0, case.periods, inside).replace(
                name=f"{now.name}, span {span + 1}"
            )
            spent = float(self.spent[begins:start].sum())
            least, most = float(self._min[span]) - spent, float(self._max[span]) - spent
            if saving and ends <= self._plan_end:
                later = float(self._planned[stop:ends].sum())
                least, most = least - later, most - later
            elif stop < ends:
                least = -np.inf
            if np.isfinite([least, most]).any():
                yield budget.replace(min=least, max=most)
            if ends > self._plan_end and self._price:
                # Later days can still make up for this one, at about the day-ahead price.
                planned = float(self._planned[start:stop].sum())
                limits = {"max": planned} if self._price > 0 else {"min": planned, "max": None}
                yield budget.replace(name=f"guide: {budget.name}", penalty=abs(self._price), **limits)
