"""Which lines hold a schedule back."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.model.grid import line_limits
from fastucp.model.result import BindingLimit, Result

_FULL = 1 - 1e-5


class Constraint(NamedTuple):
    """One line's limit, as it is or after the loss of `contingency`, over the periods in which it binds."""

    line: str
    contingency: str | None
    binds: Flags
    limit: Floats
    shadow_price: Floats

    @property
    def label(self) -> str:
        return self.line if self.contingency is None else f"{self.line}, after losing {self.contingency}"


def _known_limits(result: Result) -> list[BindingLimit]:
    """A solution file's are not checked, and may be another case's."""
    lines = {line.name for line in result.case.lines}
    return [
        each for each in result.binding_limits if each.line in lines and each.period <= result.case.periods
    ]


def constraints(result: Result) -> list[Constraint]:
    """The binding limits, first those of which one more MW would save the most."""
    periods = result.case.periods
    grouped = defaultdict(list)
    for each in _known_limits(result):
        grouped[each.line, each.contingency].append(each)
    found = []
    for (line, contingency), entries in grouped.items():
        constraint = Constraint(line, contingency, np.zeros(periods, bool), *np.zeros((2, periods)))
        for each in entries:
            constraint.binds[each.period - 1] = True
            constraint.limit[each.period - 1] = each.limit
            constraint.shadow_price[each.period - 1] = each.shadow_price
        found.append(constraint)
    return sorted(found, key=lambda constraint: -np.abs(constraint.shadow_price).sum())


class Loading(NamedTuple):
    """`share` is each line's flow over its normal limit, or 0 where it has none."""

    share: Floats
    at_limit: Flags  # also where it is its emergency limit that binds
    most_congested_first: Ints


def loading(result: Result) -> Loading:
    limit = line_limits(result.case)[0]
    share = np.divide(np.abs(result.line_flow), limit, out=np.ones_like(limit), where=limit > 0)
    at_limit = share >= _FULL
    rows = {line.name: row for row, line in enumerate(result.case.lines)}
    worth = np.zeros(len(rows))
    for each in _known_limits(result):
        at_limit[rows[each.line], each.period - 1] = True
        worth[rows[each.line]] += abs(each.shadow_price)
    return Loading(share, at_limit, np.lexsort((-share.max(axis=1), -at_limit.sum(axis=1), -worth)))
