"""What each window may spend of a budget, so that the whole horizon keeps it.

A span that ends within the window gets exactly what is left. One that goes on gets a share of that, at a
price that is a little lower under the share than over it. The price that results is the next window's start.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case
from fastucp.model.linear_rules import Budget
from fastucp.model.market_arrays import rule_arrays
from fastucp.model.result import Result
from fastucp.model.slicing import sums_by_period, within_periods
from fastucp.studies.guide import Guide

_LEAST_PRICE = 0.05  # over the share, in typical prices; from this a price can grow that the guide lacks
_PULL = 10.0  # how much the price moves, in proportion, as spending strays from the guide
_WIDEST = 3.0  # the price moves by at most e to this power in one window


class Allowance:
    """One budget. `spent` and `prices` are by period, as the windows have found them."""

    def __init__(self, case: Case, budget: Budget, guide: Guide) -> None:
        self._case = case
        self._budget = budget
        self.rule = rule = rule_arrays(case, budget)
        lengths = np.diff(rule.edges)
        self.spent = np.zeros(case.periods)
        self.prices = np.repeat(guide.budget_prices.get(budget.name, np.zeros(len(lengths))), lengths)
        self._planned = guide.uses.get(budget.name, np.zeros(case.periods))
        self._least_price = _LEAST_PRICE * guide.price * case.period_hours / self._weight_of_a_mw()
        self._pieces: list[tuple[slice, list[Budget]]] = []

    def _weight_of_a_mw(self) -> float:
        """The most that a MW adds in a period, where a state counts as a unit's MW."""
        size = float(self._case.demand.max()) / len(self._case.units) or 1.0
        weights = (
            np.abs(term.weights).max() / (size if term.quantity in ("commitment", "starts") else 1.0)
            for term in self.rule.terms
        )
        return max(weights, default=1.0)

    def _spans(self, first: int, end: int) -> Iterator[tuple[int, int, int]]:
        """The number, first period and end of each span that has any of these periods."""
        edges = self.rule.edges
        for span in range(int(edges.searchsorted(first, "right")) - 1, int(edges.searchsorted(end))):
            yield span, int(edges[span]), int(edges[span + 1])

    def in_window(self, first: int, end: int) -> list[Budget]:
        """The window's budgets. There are as many whatever was spent, so all scenarios have the same."""
        self._pieces = []
        for span, begins, ends in self._spans(first, end):
            inside = slice(max(begins, first), min(ends, end))
            left = (
                np.array([self.rule.min[span], self.rule.max[span]]) - self.spent[begins : inside.start].sum()
            )
            rules: list[dict[str, Any]] = [{"min": [left[0]], "max": [left[1]]}]
            if ends > end:
                sides = (("min", -1, left[0]), ("max", 1, left[1]))
                rules = [
                    {"min": None, "max": None, key: [sign * limit], "penalty": price}
                    for key, sign, amount in sides
                    if math.isfinite(amount)
                    for limit, price in self._share(sign, sign * amount, inside, begins, ends)
                ]
            cut = within_periods(self._case, self._budget, first, end, inside)
            name = cut.name + f", span {span + 1}" * (len(self.rule.min) > 1)
            pieces = [cut.replace(name=name + "'" * k, **rule) for k, rule in enumerate(rules)]
            self._pieces.append((inside, pieces))
        return [piece for _, pieces in self._pieces for piece in pieces]

    def _share(
        self, sign: int, left: float, inside: slice, begins: int, ends: int
    ) -> list[tuple[float, float]]:
        """Two limits with their penalties. All is signed so that the budget is a `max`."""
        length = inside.stop - inside.start
        planned = sign * self._planned[inside.start : ends]
        weights = np.abs(planned) + (np.abs(planned).mean() / 2 or 1.0)
        portion = weights[:length].sum() / weights.sum()
        share = planned[:length].sum() + portion * (left - planned.sum())

        # What is left, against what would be had the span's slack been spread evenly.
        before = sign * (self.spent - self._planned)[begins : inside.start].sum()
        slack = (left - planned.sum() + before) * (inside.start - begins) / (ends - begins)
        strayed = (before - slack) / (max(abs(left), float(np.abs(planned).sum())) or 1.0)
        # The less of the span is still to come, the less it can make up for this window.
        spread = math.sqrt(portion / (1 - portion))
        price = max(sign * self.prices[max(inside.start - 1, begins)], 0.0)
        under = price * math.exp(-min(spread + _PULL * max(-strayed, 0.0), _WIDEST))
        over = max(price, self._least_price) * math.exp(min(spread + _PULL * max(strayed, 0.0), _WIDEST))
        under, over = min(under, self.rule.penalty), min(over, self.rule.penalty)
        return [(share, over - under), (share - abs(share) / 2 if under else math.inf, under)]

    def keep(self, found: Result, first: int) -> None:
        """`found` is a result for the latest `in_window`."""
        for inside, pieces in self._pieces:
            if pieces:
                self.spent[inside] = sums_by_period(found, pieces[0])[
                    inside.start - first : inside.stop - first
                ]
            self.prices[inside] = sum(found.budget_prices.get(piece.name, [0.0])[0] for piece in pieces)

    def span_prices(self) -> Floats:
        prices: Floats = np.add.reduceat(self.prices, self.rule.edges[:-1]) / np.diff(self.rule.edges)
        return prices
