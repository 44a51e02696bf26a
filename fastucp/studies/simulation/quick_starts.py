"""The units that may start and stop in real time, and the prices at which a start would pay."""

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows
from fastucp.model.result import Result
from fastucp.model.timeline import Timeline
from fastucp.model.unit import Unit
from fastucp.studies.simulation.guidance import unit_column


class QuickStarts:
    """Each array has a row for every unit of the case."""

    def __init__(self, case: Case, p_max: Floats) -> None:
        self.are = np.array([unit.quick_start for unit in case.units])
        self.min_down = unit_column(case, "min_down")
        self.shutdown_limit = unit_column(case, "shutdown_limit")
        self.longest_time = float(
            np.maximum(unit_column(case, "min_up"), self.min_down)[self.are].max(initial=0.0)
        )
        self._buses = bus_rows(case, case.units)
        self._energy = p_max * case.period_hours
        self._running_cost = Timeline(case, np.ones(p_max.shape), p_max).costs().running
        self._start_cost = np.array([_hot_start_cost(unit) for unit in case.units])[:, None]

    def would_pay(self, result: Result, first: int, start_share: float) -> Flags:
        """In each period of a result that begins at `first`: if full output earns that share of a start.

        Power is worth its price, or that of the dearest reserve where that is higher.
        """
        assert result.bus_prices is not None
        prices = result.bus_prices[self._buses]
        for reserve in (*result.product_prices.values(), *result.zone_prices.values(), result.reserve_prices):
            prices = prices if reserve is None else np.maximum(prices, reserve)
        periods = slice(first, first + result.case.periods)
        profit: Floats = prices * self._energy[:, periods] - self._running_cost[:, periods]
        pays: Flags = profit > start_share * self._start_cost
        return pays


def _hot_start_cost(unit: Unit) -> float:
    rule = unit.startup_cost
    return float(rule[0][1] if isinstance(rule, tuple) else rule["fixed"] if isinstance(rule, dict) else rule)
