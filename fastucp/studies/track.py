"""The schedule of one scenario, or of a case that has none, as its windows add to it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.accounts import total_cost
from fastucp.model.case import Case
from fastucp.model.market_arrays import award_table, awards_by_name
from fastucp.model.market_names import provider_names
from fastucp.model.result import SCHEDULE, BindingLimit, Result, array_shape
from fastucp.studies.allowances import Allowance
from fastucp.studies.guide import Guide
from fastucp.studies.levels import LevelPlan
from fastucp.studies.windows import window_case

_PRICES_BY_NAME = {
    "product_prices": "reserve_products",
    "constraint_prices": "constraints",
    "zone_prices": "reserve_zones",
}


class Track:
    def __init__(self, case: Case, guide: Guide) -> None:
        self._case = case
        self.guide = guide
        self._levels = LevelPlan(case, guide) if case.storage else None
        self.allowances = [Allowance(case, budget, guide) for budget in case.budgets]
        self._arrays: dict[str, Any] = {
            key: np.zeros(array_shape(case, key)) for key in (*SCHEDULE, "bus_prices")
        }
        self._arrays["commitment"] = self._arrays["commitment"].astype(np.int8)
        providers = sum(len(provider_names(case, product)) for product in case.reserve_products)
        self._awards = np.zeros((providers, case.periods))
        self._prices: dict[str, dict[str, Floats]] = {key: {} for key in _PRICES_BY_NAME}
        self._reserve_prices: Floats | None = None
        self._binding_limits: list[BindingLimit] = []

    def window(self, first: int, end: int, held: int) -> Case:
        """These periods as a case, with a value on whatever they leave for later ones."""
        arrays = self._arrays
        budgets = [piece for allowance in self.allowances for piece in allowance.in_window(first, end)]
        part = window_case(self._case, first, end, arrays["commitment"], arrays["output"], held, budgets)
        if self._levels is None:
            return part
        return self._levels.in_window(
            part, first, end, arrays["level"][:, first - 1] if first else self._levels.initial
        )

    def keep(self, found: Result, first: int) -> None:
        """`found` is a result for the latest `window`."""
        case = self._case
        periods = slice(first, first + found.case.periods)
        for key, table in self._arrays.items():
            table[:, periods] = getattr(found, key)
        self._awards[:, periods] = award_table(found.case, found.awards)
        for key, members in _PRICES_BY_NAME.items():
            for name in (
                member.name for member in getattr(case, members) if member.name in getattr(found, key)
            ):
                self._prices[key].setdefault(name, np.zeros(case.periods))[periods] = getattr(found, key)[
                    name
                ]
        if found.reserve_prices is not None:
            if self._reserve_prices is None:
                self._reserve_prices = np.zeros(case.periods)
            self._reserve_prices[periods] = found.reserve_prices
        for allowance in self.allowances:
            allowance.keep(found, first)
        self._binding_limits = [limit for limit in self._binding_limits if limit.period <= first]
        self._binding_limits += [
            limit._replace(period=limit.period + first) for limit in found.binding_limits
        ]

    def result(self, method: str) -> Result:
        prices: dict[str, Any] = self._prices
        result = Result(
            case=self._case,
            method=method,
            status="feasible",
            total_cost=0.0,
            lower_bound=None,
            seconds=0.0,
            prices=None if self._case.buses else self._arrays["bus_prices"][0],
            binding_limits=tuple(self._binding_limits),
            awards=awards_by_name(self._case, self._awards),
            reserve_prices=self._reserve_prices,
            budget_prices={allowance.rule.name: allowance.span_prices() for allowance in self.allowances},
            **self._arrays | prices,
        )
        return replace(result, total_cost=total_cost(result))
