"""The level at which each store should end a window, so that a rolling horizon leaves enough for later."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.storage import Storage


class LevelPlan:
    """Tables are (stores, periods), of levels at the end of each period."""

    def __init__(self, case: Case, guide: Floats) -> None:
        """`guide` is the best guess at the levels of a good schedule."""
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
        chosen = np.maximum(np.minimum(self._guide[:, -1], ceiling[:, -1]), floor[:, -1])
        floor[self._cyclic, -1] = chosen[self._cyclic]
        ceiling[self._cyclic, -1] = np.minimum(chosen, ceiling[:, -1])[self._cyclic]
        for t in range(self._case.periods - 1, 0, -1):
            least = (floor[:, t] - self._most_gain[:, t]) / self._kept
            most = (ceiling[:, t] + self._most_drain[:, t]) / self._kept
            # A store that can't keep its limits is for the solver to report, when a window gets there.
            ceiling[:, t - 1] = np.clip(most, floor[:, t - 1], ceiling[:, t - 1])
            floor[:, t - 1] = np.clip(least, floor[:, t - 1], ceiling[:, t - 1])
        return floor, ceiling

    def corridor(self, first: int, periods: int, steps: int) -> tuple[Floats, Floats]:
        """The floor and the ceiling over so many periods from `first`, with `steps` columns for each."""
        shares = np.arange(1, steps + 1) / steps

        def finer(table: Floats) -> Floats:
            ends = np.hstack([self.initial[:, None], table])[:, first : first + periods + 1]
            levels: Floats = ends[:, :-1, None] * (1 - shares) + ends[:, 1:, None] * shares
            return levels.reshape(len(table), periods * steps)

        return finer(self._floor), finer(self._ceiling)

    def choices(self, stores: Any, first: int, end: int, before: Floats) -> Iterator[list[Storage]]:
        """A window's stores, from the levels `before` it: aiming for the guide, then for less and less."""
        floor = self._floor[:, end - 1]
        ceiling = self._ceiling[:, end - 1]
        aim = np.minimum(self._guide[:, end - 1], np.minimum(self._fullest(first, end, before), ceiling))
        extra = np.maximum(aim - floor, 0.0) * (end < self._case.periods)
        for share in (1.0, 0.5, 0.0) if extra.any() else (0.0,):
            ends = zip(stores, before, floor + share * extra, ceiling, strict=True)
            yield [_between(store, end - first, *levels) for store, *levels in ends]

    def _fullest(self, first: int, end: int, level: Floats) -> Floats:
        for t in range(first, end):
            level = np.minimum(level * self._kept + self._most_gain[:, t], self._level_max[:, t])
        return level


def _between(store: Storage, periods: int, before: float, least: float, most: float) -> Storage:
    level_max = np.full(periods, store.level_max)
    level_max[-1] = most
    return store.replace(cyclic=False, initial_level=max(before, 0.0), final_level=least, level_max=level_max)
