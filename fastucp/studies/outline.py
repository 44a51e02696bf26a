"""A rough, quick version of a whole long case, which tells its windows what water and budgets are worth.

It has no commitment, ramps, reserve or contingencies: units of like cost are merged, and run freely.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.limits import memory_budget
from fastucp.model.linear_rules import Budget, Constraint, LinearRule
from fastucp.model.market_arrays import AWARD, RuleArrays, rule_arrays
from fastucp.model.market_names import owner_names
from fastucp.model.slicing import with_series
from fastucp.model.timeline import Timeline
from fastucp.model.unit import Unit

Rule = TypeVar("Rule", bound=LinearRule)

_MOST_CELLS = 200_000  # of resources and lines by periods, over all scenarios
_BYTES_A_CELL = 6000  # more than the memory guard counts for any resource
_FEWEST_PERIODS = 200  # however many cells that makes
_LONGEST_PERIOD = 1000  # hours
_PERIODS_A_STRETCH = 2
_BLOCKS_PER_BUS = 16
_CLASSES_OF_WEIGHT = 8  # units are merged only within a class of each rule
_PENALTY_OVER_DEAREST = 20  # every miss is priced, so that the outline is feasible
_COARSE_LISTS = ("renewables", "storage", "flexible_loads", "buses", "lines", "links")
_NOT_IN_MW = {"commitment", "starts", AWARD}


class Outline:
    """Each period of `case` is the mean of `step` periods of the whole. `copies` outlines share the room.

    Means of neighbours would hide the peaks. So the periods of each `stretch` are first sorted by net
    demand, and only between stretches does the outline keep the whole's time.
    """

    def __init__(self, whole: Case, copies: int = 1) -> None:
        self._whole = whole
        status = series_table(whole.units, "status", whole.periods)
        self._p_max = p_max = series_table(whole.units, "p_max", whole.periods)
        p_max[(status == 0) | (p_max < series_table(whole.units, "p_min", whole.periods))] = 0.0
        self._hourly = Timeline(whole, p_max > 0, p_max).costs().running / whole.period_hours
        self.mean_cost = float(np.abs(self._hourly).sum() / (p_max.sum() or 1.0))
        rules = [(rule, rule_arrays(whole, rule)) for rule in (*whole.constraints, *whole.budgets)]
        rules = [(rule, arrays) for rule, arrays in rules if _can_be_stated(rule, arrays)]
        self._blocks = self._merged([arrays for _, arrays in rules])

        self.step = self._step(copies)
        self.stretch = _stretch(self.step)
        net_demand = whole.demand - series_table(whole.renewables, "p_max", whole.periods).sum(axis=0)
        self._order = np.lexsort((net_demand, np.arange(whole.periods) // self.stretch))
        self.period_of = np.argsort(self._order) // self.step  # for each of the whole's
        self._firsts = np.arange(0, whole.periods, self.step)
        self.lengths = np.diff(self._firsts, append=whole.periods)
        units = [self._block(name, rows) for name, rows in self._blocks.items()]
        self._penalty = _PENALTY_OVER_DEAREST * max(np.abs(unit.cost_linear).max() for unit in units) + 1
        coarse: dict[str, Any] = {key: with_series(getattr(whole, key), self._mean) for key in _COARSE_LISTS}
        self.case = Case(
            name=whole.name,
            period_hours=whole.period_hours * self.step,
            demand=None if whole.buses else self._mean(whole.demand),
            units=units,
            shed_cost=self._penalty if whole.shed_cost is None else whole.shed_cost,
            surplus_cost=self._penalty if whole.surplus_cost is None else whole.surplus_cost,
            constraints=[
                self._constraint(rule, arrays) for rule, arrays in rules if isinstance(rule, Constraint)
            ],
            budgets=[
                self._budget(rule, arrays)
                for rule, arrays in rules
                if isinstance(rule, Budget) and self._fits(rule, self.step)
            ],
            **coarse,
        )

    def _mean(self, values: Any) -> Any:
        return np.add.reduceat(np.asarray(values)[self._order], self._firsts) / self.lengths

    def _per_hour(self, weights: Any) -> Any:
        """A budget's weights hold the hours, and the last period may stand for fewer than it has."""
        return np.add.reduceat(weights[self._order], self._firsts) / (self.step * self._whole.period_hours)

    def _fits(self, budget: Budget, step: int) -> bool:
        span = budget.span_periods(self._whole.periods, self._whole.period_hours)
        return span == self._whole.periods or span % _stretch(step) == 0

    def _step(self, copies: int) -> int:
        """Near the shortest that there is room for, and such that it divides the spans of most budgets."""
        whole = self._whole
        size = copies * (len(self._blocks) + sum(len(getattr(whole, key)) for key in _COARSE_LISTS))
        cells = min(_MOST_CELLS, memory_budget() / _BYTES_A_CELL)
        shortest = math.ceil(whole.periods / max(cells / size, _FEWEST_PERIODS))
        longest = max(min(2 * shortest, int(_LONGEST_PERIOD / whole.period_hours)), 1)
        steps = range(min(shortest, longest), longest + 1)
        return max(steps, key=lambda step: sum(self._fits(budget, step) for budget in whole.budgets))

    def _merged(self, rules: list[RuleArrays]) -> dict[str, list[int]]:
        """The units of each block: they share a bus, and are alike in cost and in each rule's weight."""
        units = self._whole.units
        energy = self._p_max.sum(axis=1)
        weights = np.array([_per_mw(self._at_full_output(rule).sum(axis=1), energy) for rule in rules])
        weights = weights.reshape(len(rules), len(units))
        largest = np.abs(weights).max(axis=1, keepdims=True)
        classes = np.ceil(_CLASSES_OF_WEIGHT * _per_mw(weights, largest)).T.tolist()
        alike = defaultdict(list)
        for row in np.argsort(_per_mw(self._hourly.sum(axis=1), energy)).tolist():
            alike[units[row].bus, *classes[row]].append(row)
        at_bus = Counter(unit.bus for unit in units)
        blocks = []
        for (bus, *_), rows in alike.items():
            blocks += np.array_split(
                rows, min(len(rows), math.ceil(_BLOCKS_PER_BUS * len(rows) / at_bus[bus]))
            )
        return {f"block {number}": rows.tolist() for number, rows in enumerate(blocks, 1)}

    def _block(self, name: str, rows: list[int]) -> Unit:
        """It is priced at its average cost at full output."""
        capacity = self._p_max[rows].sum(axis=0)
        price = _per_mw(self._mean(self._hourly[rows].sum(axis=0)), self._mean(capacity))
        bus = self._whole.units[rows[0]].bus
        return Unit(name, p_max=self._mean(capacity), cost_linear=price, status=1, initial_hours=1, bus=bus)

    def _at_full_output(self, rule: RuleArrays) -> Floats:
        """What each unit adds to the rule in each period."""
        amounts = np.zeros(self._p_max.shape)
        for quantity, rows, weights in rule.terms:
            if quantity in ("output", "commitment"):
                amounts[rows] += weights * (
                    self._p_max[rows] if quantity == "output" else self._p_max[rows] > 0
                )
        return amounts

    def _constraint(self, rule: Constraint, arrays: RuleArrays) -> Constraint:
        return self._coarse(
            rule.replace(min=self._mean(arrays.min), max=self._mean(arrays.max)), arrays, self._mean
        )

    def _budget(self, rule: Budget, arrays: RuleArrays) -> Budget:
        return self._coarse(
            rule.replace(hours=rule.hours if len(arrays.min) > 1 else None), arrays, self._per_hour
        )

    def _coarse(self, rule: Rule, arrays: RuleArrays, coarsen: Callable[[Floats], Floats]) -> Rule:
        amounts = self._at_full_output(arrays)
        terms: dict[str, dict[str, Floats]] = defaultdict(dict)
        for name, rows in self._blocks.items():
            terms["output"][name] = _per_mw(
                coarsen(amounts[rows].sum(axis=0)), self._mean(self._p_max[rows].sum(axis=0))
            )
        for quantity, owners, weights in arrays.terms:
            if quantity != "output" and quantity not in _NOT_IN_MW:
                names = owner_names(self._whole, quantity)
                terms[quantity] = {names[row]: coarsen(own) for row, own in zip(owners, weights, strict=True)}
        largest = max(np.abs(weight).max() for who in terms.values() for weight in who.values()) or 1.0
        return rule.replace(
            terms=terms, penalty=self._penalty / largest if rule.penalty is None else rule.penalty
        )


def _stretch(step: int) -> int:
    return step * _PERIODS_A_STRETCH if step > 1 else 1


def _can_be_stated(rule: LinearRule, arrays: RuleArrays) -> bool:
    """A budget's price need only be about right, so it may lose its terms of starts and awards."""
    in_mw = [term.quantity not in _NOT_IN_MW for term in arrays.terms]
    return any(in_mw) and (all(in_mw) or isinstance(rule, Budget))


def _per_mw(amount: Floats, megawatts: Floats) -> Floats:
    share: Floats = np.divide(amount, megawatts, out=np.zeros(amount.shape), where=megawatts > 0)
    return share
