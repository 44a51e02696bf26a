"""One day's commitment, on the forecast, from where real time stands."""

from functools import partial

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InfeasibleError, notify
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.model.slicing import cut
from fastucp.solvers.driver import solve_keeping_state, solve_whole
from fastucp.solvers.settings import Settings
from fastucp.studies.allowances import Allowance
from fastucp.studies.guide import guide_of
from fastucp.studies.levels import LevelPlan
from fastucp.studies.simulation.position import Position

_OUTLINE_GAP = 1e-3


class DayAhead:
    def __init__(self, forecast: Case, settings: Settings, last_resort: dict[str, float]) -> None:
        """`last_resort` has the prices of shed and dumped power, for a day that has no schedule without."""
        self._forecast = forecast
        self._settings = settings
        self._last_resort = last_resort
        rough = Settings(gap=_OUTLINE_GAP, threads=settings.threads)
        guide = guide_of(forecast, partial(solve_keeping_state, settings=rough))
        self.levels = LevelPlan(forecast, guide)
        self.allowances = {budget.name: Allowance(forecast, budget, guide) for budget in forecast.budgets}

    def budget_plans(self, first: int, end: int) -> Floats:
        """For each budget, its planned spending and its price in these periods."""
        plans = [(each.spent[first:end], each.prices[first:end]) for each in self.allowances.values()]
        return np.reshape(plans, (len(plans), 2, end - first))

    def resume(self, first: int, plans: Floats) -> None:
        """Take up the `budget_plans` of a day that an earlier run did."""
        for each, (spent, prices) in zip(self.allowances.values(), plans, strict=True):
            each.spent[first : first + len(spent)], each.prices[first : first + len(spent)] = spent, prices

    def commit(self, first: int, end: int, position: Position, spent: dict[str, Floats]) -> Result:
        """`spent` is what real time has used of its budgets in each earlier period."""
        for name in spent.keys() & self.allowances.keys():
            self.allowances[name].spent[:first] = spent[name]
        result = self._solve(self._window(first, end, position), first)
        for allowance in self.allowances.values():
            allowance.keep(result, first)
        return result

    def _window(self, first: int, end: int, position: Position) -> Case:
        changes = position.units.fields()
        for row in np.flatnonzero(position.must_stay_on).tolist():
            status = self._forecast.units[row].status
            status = status[first:end] if isinstance(status, tuple) else (status,) * (end - first)
            changes[row]["status"] = (1 if status[0] is None else status[0], *status[1:])
        budgets = [
            piece for allowance in self.allowances.values() for piece in allowance.in_window(first, end)
        ]
        part = cut(self._forecast, first, end, changes, budgets=budgets)
        return self.levels.in_window(part, first, end, position.level)

    def _solve(self, part: Case, first: int) -> Result:
        try:
            return solve_whole(part, self._settings, wants_bound=False)
        except InfeasibleError as error:
            cause = error
        result = solve_whole(self._priced(part), self._settings, wants_bound=False)
        notify(
            f"from period {first + 1}, the forecast has no schedule from where real time stands, so its "
            f"hard rules were priced; counting that period as 1: {cause}"
        )
        return result

    def _priced(self, part: Case) -> Case:
        price = self._last_resort["shed_cost"]
        prices = self._last_resort | {"reserve_shortfall_cost": price}
        lists = {
            "reserve_zones": "shortfall_cost",
            "reserve_products": "shortfall_cost",
            "budgets": "penalty",
        }
        return part.replace(
            **{key: value for key, value in prices.items() if getattr(part, key) is None},
            **{
                key: [
                    each.replace(**{field: price}) if getattr(each, field) is None else each
                    for each in members
                ]
                for key, field in lists.items()
                if (members := getattr(part, key))
            },
        )
