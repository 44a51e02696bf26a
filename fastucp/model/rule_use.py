"""How much of a constraint or a budget a schedule uses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.model.market_arrays import RuleArrays

_ABSOLUTE_TOLERANCE = 1e-4
_RELATIVE_TOLERANCE = 1e-7  # of the sum of the terms' sizes


class RuleUse(NamedTuple):
    """`used` and `size` have a value for each of the rule's spans."""

    rule: RuleArrays
    used: Floats
    size: Floats  # the sum of the terms' sizes, which the rounding grows with
    by_period: Floats

    @property
    def excess(self) -> Floats:
        """How far outside its limits it is."""
        return np.maximum(np.maximum(self.rule.min - self.used, self.used - self.rule.max), 0.0)

    @property
    def is_broken(self) -> Flags:
        return self.excess > _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * self.size

    def penalties(self, rounding_counts: bool = True) -> Floats:
        """By period. A span's is charged to its last period."""
        costs = np.zeros(self.rule.edges[-1])
        if self.rule.penalty < np.inf:
            costs[self.rule.edges[1:] - 1] = (
                self.rule.penalty * self.excess * (rounding_counts | self.is_broken)
            )
        return costs


def rule_use(rule: RuleArrays, quantity: Callable[[str], Floats]) -> RuleUse:
    used, size = np.zeros((2, rule.edges[-1]))
    for term in rule.terms:
        values = term.weights * quantity(term.quantity)[term.rows]
        used += values.sum(axis=0)
        size += np.abs(values).sum(axis=0)
    return RuleUse(rule, np.add.reduceat(used, rule.edges[:-1]), np.add.reduceat(size, rule.edges[:-1]), used)
