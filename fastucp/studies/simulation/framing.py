"""The cases that real time solves: a few periods from where it stands, after which the day can go on."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.model.case import Case, series_table
from fastucp.model.linear_rules import Budget, Constraint
from fastucp.studies.simulation.guidance import guide, unit_column
from fastucp.studies.simulation.outlook import compact, unchecked
from fastucp.studies.simulation.pairing import Availability, statuses
from fastucp.studies.simulation.position import Position


class Corridor(NamedTuple):
    """What later periods need. Each is (units or stores, periods)."""

    low: Floats  # output
    high: Floats
    stops: Flags  # in the next period
    floor: Floats  # level
    ceiling: Floats

    def during(self, periods: slice) -> "Corridor":
        return Corridor._make(table[:, periods] for table in self)

    def only_at_the_end(self, last: int, periods: int) -> "Corridor":
        """So many periods, which end with this one's period `last` and are free before it."""
        tables = [np.full((len(table), periods), free) for table, free in zip(self, _FREE, strict=True)]
        for table, whole in zip(tables, self, strict=True):
            table[:, -1] = whole[:, last]
        return Corridor(*tables)


_FREE = (0.0, np.inf, False, 0.0, np.inf)


def holds_reserve(case: Case) -> bool:
    return bool(case.reserve.any() or case.reserve_zones or case.reserve_products)


def framed(
    case: Case,
    position: Position,
    limits: Availability,
    corridor: Corridor,
    guides: Iterable[Constraint],
    budgets: Iterable[Budget],
) -> Case:
    may_run = limits.status != 0
    p_min = np.where(may_run, np.maximum(limits.p_min, np.minimum(corridor.low, limits.p_max)), limits.p_min)
    high = np.maximum(corridor.high, p_min)
    capped = may_run & (high < limits.p_max)
    rules = [*case.constraints, *guides]
    if holds_reserve(case):  # a lower p_max would also take away reserve that the unit does hold
        lowered = capped & corridor.stops & (case.reserve_rule == "ramp_limited")
        rise = unit_column(case, "ramp_up")[:, None] * case.period_hours * np.arange(1, case.periods + 1)
        needed = capped & ~lowered & ~(position.units.output[:, None] + rise <= high)
        for row in np.flatnonzero(needed.any(axis=1)).tolist():
            rules.append(
                guide("output", case.units[row].name, "max", np.where(needed[row], high[row], np.inf))
            )
        capped = lowered
    p_max = np.where(capped, high, limits.p_max)
    units = [
        unchecked(unit, p_min=compact(least), p_max=compact(most), status=compact(statuses(status)), **state)
        for unit, least, most, status, state in zip(
            case.units, p_min.tolist(), p_max.tolist(), limits.status, position.units.fields(), strict=True
        )
    ]
    stores = _stores(case, position.level, corridor)
    return unchecked(
        case, units=tuple(units), storage=stores, constraints=tuple(rules), budgets=tuple(budgets)
    )


def _stores(case: Case, levels: Floats, corridor: Corridor) -> tuple[Any, ...]:
    least, most = (series_table(case.storage, key, case.periods) for key in ("level_min", "level_max"))
    most = np.clip(corridor.ceiling, least, most)
    least = np.clip(corridor.floor, least, most)
    return tuple(
        unchecked(
            store,
            cyclic=False,
            initial_level=max(level, 0.0),
            final_level=0.0,
            level_min=tuple(low),
            level_max=tuple(high),
        )
        for store, level, low, high in zip(
            case.storage, levels.tolist(), least.tolist(), most.tolist(), strict=True
        )
    )
