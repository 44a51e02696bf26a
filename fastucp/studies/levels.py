"""What the water is worth that a window leaves in its stores, and the least and most that it may leave.

Around the guide's level, water is worth a little more below than above. So a window keeps to the guide
where that costs little, and never sheds load to reach it.
"""

import math
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.linear_rules import Constraint
from fastucp.model.storage import Storage
from fastucp.studies.guide import Guide

_LEAST_SPREAD = 0.05  # between the two values and the guide's, in proportion
_PULL = 5.0  # more of that, for each of a store's ranges that it has strayed from the guide
_WIDEST = 0.7
_LEAST_VALUE = 0.02  # of water that the guide wants, in typical prices
_VALUE_IF_SPARE = 0.005  # so that a window stores what it gets for nothing


class LevelPlan:
    """Tables are (stores, periods), of levels at the end of each period."""

    def __init__(self, case: Case, guide: Guide) -> None:
        self._case = case
        self._guide = guide
        hours = case.period_hours
        self._kept = (1 - self._table("loss")[:, 0]) ** hours
        self._most_gain = hours * (
            self._table("charge_efficiency") * self._table("charge_max") + self._table("inflow")
        )
        self._most_drain = hours * self._table("discharge_max") / self._table("discharge_efficiency")
        self._level_min = self._table("level_min")
        self._level_max = self._table("level_max")
        self._range = np.maximum(self._level_max.max(axis=1) - self._level_min.min(axis=1), 1e-9)
        self._cyclic = self._table("cyclic")[:, 0] > 0
        self._floor, self._ceiling = self._corridor()
        # A cyclic store begins where the guide has it end, and must come back to just that level.
        self.initial = np.where(self._cyclic, self._floor[:, -1], self._table("initial_level")[:, 0])

    def _table(self, key: str) -> Floats:
        return series_table(self._case.storage, key, self._case.periods)

    def _corridor(self) -> tuple[Floats, Floats]:
        """The levels from which each store, by itself, can keep all its later limits."""
        floor = self._level_min.copy()
        ceiling = self._level_max.copy()
        floor[:, -1] = np.maximum(floor[:, -1], self._table("final_level")[:, -1])
        chosen = np.maximum(np.minimum(self._guide.levels[:, -1], ceiling[:, -1]), floor[:, -1])
        floor[self._cyclic, -1] = chosen[self._cyclic]
        ceiling[self._cyclic, -1] = np.minimum(chosen, ceiling[:, -1])[self._cyclic]
        return _narrowed(floor, ceiling, self._most_gain, self._most_drain, self._kept)

    def corridor(self, first: int, periods: int, steps: int) -> tuple[Floats, Floats]:
        """The floor and the ceiling over so many periods from `first`, if each were `steps` shorter ones."""
        tables = self._level_min, self._level_max, self._most_gain / steps, self._most_drain / steps
        floor, ceiling, gain, drain = (
            np.repeat(table[:, first : first + periods], steps, axis=1) for table in tables
        )
        floor[:, -1], ceiling[:, -1] = (
            self._floor[:, first + periods - 1],
            self._ceiling[:, first + periods - 1],
        )
        return _narrowed(floor, ceiling, gain, drain, self._kept ** (1 / steps))

    def in_window(self, part: Case, first: int, end: int, before: Floats) -> Case:
        """`part` is those periods of the case, and `before` has the levels that it starts from."""
        floor, ceiling = self._floor[:, end - 1], self._ceiling[:, end - 1]
        ends = zip(part.storage, before, floor, ceiling, strict=True)
        stores = [_between(store, end - first, *levels) for store, *levels in ends]
        if end == self._case.periods:
            return part.replace(storage=stores)
        guide = self._guide
        kept = self._kept ** (end - first)
        lowest = np.maximum(kept * before - self._most_drain[:, first:end].sum(axis=1), floor)
        highest = np.minimum(before + self._most_gain[:, first:end].sum(axis=1), ceiling)
        aim = np.clip(guide.levels[:, end - 1], floor, ceiling)
        short = guide.is_planned * (guide.levels[:, first - 1] - before if first else 0.0) / self._range
        values = []
        for k, store in enumerate(stores):
            value = self._kept[k] * guide.water_values[k, end - 1]
            value = (
                max(value, _VALUE_IF_SPARE * guide.price) if value > -_LEAST_VALUE * guide.price else value
            )
            # Where water is a burden, the same holds upside down.
            key, sign, utmost = ("min", 1, highest[k]) if value >= 0 else ("max", -1, lowest[k])
            below, above = (
                math.exp(min(_LEAST_SPREAD + _PULL * max(side * short[k], 0), _WIDEST))
                for side in (sign, -sign)
            )
            throughout = abs(value) / above
            until_aim = abs(value) * below + _LEAST_VALUE * guide.price - throughout
            reachable_aim = sign * min(sign * aim[k], sign * utmost)
            values.append(_value(part, store, "aim", key, reachable_aim, until_aim))
            values.append(_value(part, store, "left", key, utmost, throughout))
        return part.replace(storage=stores, constraints=[*part.constraints, *values])


def _narrowed(
    floor: Floats, ceiling: Floats, gain: Floats, drain: Floats, kept: Floats
) -> tuple[Floats, Floats]:
    """In place, from the last period back."""
    for t in range(floor.shape[1] - 1 if len(floor) else 0, 0, -1):
        least = (floor[:, t] - gain[:, t]) / kept
        most = (ceiling[:, t] + drain[:, t]) / kept
        # A store that can't keep its limits is for the solver to report, when a window gets there.
        ceiling[:, t - 1] = np.clip(most, floor[:, t - 1], ceiling[:, t - 1])
        floor[:, t - 1] = np.clip(least, floor[:, t - 1], ceiling[:, t - 1])
    return floor, ceiling


def _value(part: Case, store: Storage, name: str, key: str, level: float, price: float) -> Constraint:
    """A price on each MWh by which the store's last level misses this one."""
    limits: dict[str, Any] = {key: [None] * (part.periods - 1) + [level if price else None]}
    terms = {"level": [store.name]}
    return Constraint(
        f"{store.name} (water {name})", terms=terms, penalty=price / part.period_hours, **limits
    )


def _between(store: Storage, periods: int, before: float, least: float, most: float) -> Storage:
    level_max = np.full(periods, store.level_max)
    level_max[-1] = most
    return store.replace(cyclic=False, initial_level=max(before, 0.0), final_level=least, level_max=level_max)
