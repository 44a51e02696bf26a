"""What a schedule implies for the whole system: spill, shortfalls, overloads and every kind of cost.

Like `Timeline`, this follows the rules of the model directly, and is read by the checker and the reports.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.model.balance import injections
from fastucp.model.case import Case, series_table
from fastucp.model.grid import Grid
from fastucp.model.holdings import Holdings
from fastucp.model.market_arrays import AWARD, Rates, awards_by_name, rule_arrays
from fastucp.model.rule_use import RuleUse, rule_use
from fastucp.model.scenario import probabilities
from fastucp.model.security import Overloads, worst_overloads
from fastucp.model.timeline import Timeline

if TYPE_CHECKING:
    from fastucp.model.result import Result

MW_TOLERANCE = 1e-4  # on power, and in MWh on levels
ROUNDING_MW = 1e-5


class Accounts:
    """Every array has a column for each period. Nothing is rounded, or clipped to what is allowed."""

    def __init__(self, case: Case, result: Result, grid: Grid | None = None) -> None:
        self._grid = grid
        self.case = case
        self.result = result
        self.timeline = Timeline(case, result.commitment, result.output)

    def table(self, members: Sequence[Any], key: str) -> Floats:
        """None becomes NaN."""
        return series_table(members, key, self.case.periods)

    def unit_rows(self, names: Sequence[str]) -> list[int]:
        return [self._row_of_unit[name] for name in names]

    @cached_property
    def _row_of_unit(self) -> dict[str, int]:
        return {unit.name: row for row, unit in enumerate(self.case.units)}

    @cached_property
    def reserve(self) -> Floats:
        """MW held by each unit."""
        return self.timeline.reserve(self.holdings.spinning if self.case.reserve_products else 0.0)

    @cached_property
    def holdings(self) -> Holdings:
        awards = self.result.awards
        return Holdings(
            self.case, awards if self.result.case is self.case else awards_by_name(self.case, awards)
        )

    def amounts_by_unit(self, rates: Rates) -> dict[str, Floats]:
        timeline = self.timeline
        amounts = rates.amounts(timeline.output, timeline.on, timeline.starts, self.case.period_hours)
        return {self.case.units[row].name: amounts[row] for row in rates.units.tolist()}

    def quantity(self, name: str) -> Floats:
        """What a rule's `Term` weighs."""
        if name == AWARD:
            return self.holdings.awards
        if name == "line_flow":
            return self._network[2]
        values: Floats = self.timeline.starts if name == "starts" else getattr(self.result, name)
        return values

    @cached_property
    def constraint_use(self) -> list[RuleUse]:
        return [rule_use(rule_arrays(self.case, rule), self.quantity) for rule in self.case.constraints]

    @cached_property
    def budget_use(self) -> list[RuleUse]:
        return [rule_use(rule_arrays(self.case, rule), self.quantity) for rule in self.case.budgets]

    @cached_property
    def reserve_shortfall(self) -> Floats:
        missing: Floats = self.case.reserve - self.reserve.sum(axis=0)
        return np.maximum(missing, 0.0)

    @cached_property
    def zone_shortfall(self) -> Floats:
        missing = self.table(self.case.reserve_zones, "reserve")
        for row, zone in enumerate(self.case.reserve_zones):
            missing[row] -= self.reserve[self.unit_rows(zone.units)].sum(axis=0)
        return np.maximum(missing, 0.0)

    @cached_property
    def unspilt_level(self) -> Floats:
        """The level that each store would reach from the one before, had it spilt nothing."""
        stores = self.case.storage
        result = self.result
        hours = self.case.period_hours
        previous = np.roll(result.level, 1, axis=1).astype(np.float64)
        for row, store in enumerate(stores):
            if not store.cyclic:
                previous[row, 0] = store.initial_level
        stored = self.table(stores, "charge_efficiency") * result.charge
        drawn = result.discharge / self.table(stores, "discharge_efficiency")
        kept = previous * (1 - self.table(stores, "loss")) ** hours
        return kept + hours * (stored - drawn + self.table(stores, "inflow"))

    @cached_property
    def injections(self) -> Floats:
        return injections(self.case, self.result)

    @property
    def island(self) -> Ints:
        """A number for each bus, shared by those that lines join."""
        return self._network[0]

    @property
    def overloads(self) -> Overloads:
        return self._network[1]

    @cached_property
    def _network(self) -> tuple[Ints, Overloads, Floats]:
        if not self.case.lines:
            none = np.zeros((0, self.case.periods))
            return np.arange(len(self.injections)), Overloads(none, none.astype(np.int64)), none
        grid = self._grid or Grid(self.case)
        flows = grid.line_flows(self.injections)
        return grid.island, worst_overloads(self.case, grid, flows), flows

    def costs_by_kind(self, rounding: float = 0.0) -> dict[str, Floats]:
        """The cost of each period, for the units' three kinds and each other kind that the case has.

        Falling short by no more than `rounding` MW is not charged for.
        """
        case = self.case
        result = self.result
        hourly = {}
        if any(source.cost for source in case.renewables):
            hourly["renewables"] = self.table(case.renewables, "cost") * result.renewable_output
        if case.storage:
            hourly["storage"] = self.table(case.storage, "charge_cost") * result.charge
            hourly["storage"] += self.table(case.storage, "discharge_cost") * result.discharge
        if case.flexible_loads:
            hourly["flexible_loads"] = -self.table(case.flexible_loads, "value") * result.flexible_load
        if case.links:
            hourly["links"] = self.table(case.links, "cost") * result.link_flow
        if case.shed_cost is not None:
            hourly["shed"] = _priced(result.shed, [case.shed_cost], rounding)
        if case.surplus_cost is not None:
            hourly["surplus"] = _priced(result.surplus, [case.surplus_cost], rounding)
        shortfall_costs = [case.reserve_shortfall_cost, *(zone.shortfall_cost for zone in case.reserve_zones)]
        if any(price is not None for price in shortfall_costs):
            missing = np.vstack([self.reserve_shortfall, self.zone_shortfall])
            hourly["reserve_shortfall"] = _priced(missing, shortfall_costs, rounding)
        overload_costs = [line.overload_cost for line in case.lines]
        if any(price is not None for price in overload_costs):
            hourly["overloads"] = _priced(self.overloads.excess, overload_costs, rounding)
        if any(product.cost for product in case.reserve_products):
            hourly["awards"] = self.holdings.hourly_costs
        shortfall_costs = [product.shortfall_cost for product in case.reserve_products]
        if any(price is not None for price in shortfall_costs):
            hourly["product_shortfall"] = _priced(self.holdings.shortfall, shortfall_costs, rounding)

        of_units = {kind: cost.sum(axis=0) for kind, cost in self.timeline.costs()._asdict().items()}
        costs = of_units | {kind: case.period_hours * cost.sum(axis=0) for kind, cost in hourly.items()}
        if any(rule.penalty is not None for rule in (*case.constraints, *case.budgets)):
            costs["penalties"] = sum(
                use.penalties(not rounding) for use in (*self.constraint_use, *self.budget_use)
            )
        return costs

    def total_cost(self) -> float:
        return float(sum(cost.sum() for cost in self.costs_by_kind().values()))


def total_cost(result: Result) -> float:
    """What the result's schedule costs, whatever its `total_cost` says."""
    if result.scenarios:
        return float(probabilities(result.case) @ [total_cost(own) for own in result.scenarios.values()])
    return Accounts(result.case, result).total_cost()


def _priced(megawatts: Floats, prices: list[float | None], rounding: float) -> Floats:
    column: Floats = np.array([price or 0.0 for price in prices])[:, None]
    return np.where(np.abs(megawatts) <= rounding, 0.0, megawatts * column)
