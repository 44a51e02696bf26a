"""A rough, quick version of a whole long case, whose store levels guide a rolling horizon.

It has no commitment, ramps, reserve or contingencies: units of like cost are merged, and run freely.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.slicing import with_series
from fastucp.model.timeline import Timeline
from fastucp.model.unit import Unit

_MOST_PERIODS = 400
_BLOCKS_PER_BUS = 16
_PENALTY_OVER_DEAREST = 20  # shortfall and surplus are priced, so that the outline is feasible


def outline_of(case: Case) -> Case:
    step = _step(case)
    firsts = np.arange(0, case.periods, step)
    lengths = np.diff(firsts, append=case.periods)

    def mean(values: Any) -> Any:
        return np.add.reduceat(np.asarray(values), firsts) / lengths

    blocks = _blocks(case)
    penalty = _PENALTY_OVER_DEAREST * max(float(np.abs(block.cost_linear).max()) for block in blocks) + 1
    coarse: dict[str, Any] = {
        key: with_series(getattr(case, key), mean)
        for key in ("renewables", "storage", "flexible_loads", "buses", "lines", "links")
    }
    return Case(
        name=case.name,
        period_hours=case.period_hours * step,
        demand=None if case.buses else mean(case.demand),
        units=with_series(blocks, mean),
        shed_cost=penalty if case.shed_cost is None else case.shed_cost,
        surplus_cost=penalty if case.surplus_cost is None else case.surplus_cost,
        **coarse,
    )


def guide_levels(case: Case, outline_levels: Floats | None) -> Floats:
    """A level for each store and period of the case, from those of its outline if that was solved."""

    def table(key: str) -> Floats:
        return series_table(case.storage, key, case.periods)

    half_full = (table("level_min") + table("level_max")) / 2
    if outline_levels is None:
        return half_full
    step = _step(case)
    ends = np.minimum(step * np.arange(1, outline_levels.shape[1] + 1), case.periods)
    guide = np.array([np.interp(np.arange(1, case.periods + 1), ends, row) for row in outline_levels])
    # Long periods say nothing of a battery that fills within two of them.
    fill = 2 * step * case.period_hours * table("charge_max").max(axis=1)
    unseen = (step > 1) & (table("level_max").max(axis=1) < fill)
    return np.where(unseen[:, None], half_full, guide)


def _step(case: Case) -> int:
    return max(min(math.ceil(case.periods / _MOST_PERIODS), int(1000 / case.period_hours)), 1)


def _blocks(case: Case) -> list[Unit]:
    """Each bus's units in a few blocks, priced at their average cost at full output."""
    p_max = series_table(case.units, "p_max", case.periods)
    status = series_table(case.units, "status", case.periods)
    p_max[(status == 0) | (p_max < series_table(case.units, "p_min", case.periods))] = 0.0
    hourly = Timeline(case, p_max > 0, p_max).costs().running / case.period_hours
    at_bus = defaultdict(list)
    for row in np.argsort(_per_mw(hourly.sum(axis=1), p_max.sum(axis=1))).tolist():
        at_bus[case.units[row].bus].append(row)
    blocks: list[Unit] = []
    for bus, rows in at_bus.items():
        for merged in np.array_split(rows, min(len(rows), _BLOCKS_PER_BUS)):
            capacity = p_max[merged].sum(axis=0)
            price = _per_mw(hourly[merged].sum(axis=0), capacity)
            name = f"block {len(blocks) + 1}"
            blocks.append(Unit(name, p_max=capacity, cost_linear=price, status=1, initial_hours=1, bus=bus))
    return blocks


def _per_mw(cost: Floats, megawatts: Floats) -> Floats:
    price: Floats = np.divide(cost, megawatts, out=np.zeros(cost.shape), where=megawatts > 0)
    return price
