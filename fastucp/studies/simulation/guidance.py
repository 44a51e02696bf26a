"""What the day-ahead plan tells real time about the hours that lie beyond its view."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows
from fastucp.model.linear_rules import Constraint
from fastucp.model.result import Result
from fastucp.model.storage import Storage
from fastucp.studies.simulation.outlook import unchecked
from fastucp.studies.simulation.pairing import Availability

_LEAST_PRICE = 0.01
_UNDER_SHEDDING = 0.9  # no guide is worth shedding load for


def unit_column(case: Case, key: str) -> Floats:
    """A limit of every unit, with inf for none."""
    return np.nan_to_num(np.array([getattr(unit, key) for unit in case.units], np.float64), nan=np.inf)


def envelope(case: Case, limits: Availability, on: Flags) -> tuple[Floats, Floats]:
    """The least and most output from which each unit can ramp to its later limits, and to its next stop."""
    rise, fall = (unit_column(case, key) * case.period_hours for key in ("ramp_up", "ramp_down"))
    stop = unit_column(case, "shutdown_limit")
    low, high = limits.p_min.copy(), limits.p_max.copy()
    for t in range(case.periods - 1, 0, -1):
        low[:, t - 1] = np.maximum(low[:, t - 1], np.where(on[:, t], low[:, t] - rise, 0.0))
        high[:, t - 1] = np.minimum(high[:, t - 1], np.where(on[:, t], high[:, t] + fall, stop))
    return low, high


def at_the_end(
    periods: int, quantity: str, name: str, penalty: float | None = None, **limit: float
) -> Constraint:
    """A `min` or a `max` on one quantity, in the last of so many periods."""
    ((side, value),) = limit.items()
    limits: dict[str, Any] = {side: [None] * (periods - 1) + [value]}
    return Constraint(
        f"guide: {side} {quantity} of {name}", terms={quantity: [name]}, penalty=penalty, **limits
    )


def dearest_price(plan: Result, members: Any, first: int, shed_cost: float) -> Floats:
    """The highest price that the plan expects at each member's bus, from its period `first` on."""
    assert plan.bus_prices is not None
    prices = plan.bus_prices[bus_rows(plan.case, members), first:].max(axis=1)
    dearest: Floats = np.minimum(np.maximum(prices, 0.0) + _LEAST_PRICE, _UNDER_SHEDDING * shed_cost)
    return dearest


def level_guides(case: Case, targets: Floats, prices: Floats) -> Iterator[Constraint]:
    """A store goes under its planned level only for power that is dearer than refilling it will be."""
    for store, target, price in zip(case.storage, targets.tolist(), prices.tolist(), strict=True):
        most = _UNDER_SHEDDING * (case.shed_cost or 0.0) * store.discharge_efficiency
        worth = min(price / store.charge_efficiency, most)
        yield at_the_end(case.periods, "level", store.name, worth / case.period_hours, min=target)


def store_between(store: Storage, periods: int, before: float, least: float, most: float) -> Storage:
    """From the level `before` to one from `least` to `most`."""
    level_max = np.full(periods, store.level_max)
    level_max[-1] = min(most, level_max[-1])
    return unchecked(
        store,
        cyclic=False,
        initial_level=max(before, 0.0),
        final_level=min(least, float(level_max[-1])),
        level_max=tuple(level_max.tolist()),
    )
