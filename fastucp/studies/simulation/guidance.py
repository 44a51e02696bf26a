"""What a plan tells real time about the hours that lie beyond its view."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows
from fastucp.model.linear_rules import Constraint
from fastucp.model.result import Result
from fastucp.studies.simulation.pairing import Availability

_LEAST_PRICE = 0.01
_UNDER_SHEDDING = 0.9  # no guide is worth shedding load for


class Plan(NamedTuple):
    """A result, from its period `first` on."""

    result: Result
    first: int

    def now(self, key: str) -> Any:
        return getattr(self.result, key)[:, self.first]

    def next(self, key: str) -> Any:
        """The same as `now` where the plan ends."""
        return getattr(self.result, key)[:, min(self.first + 1, self.result.case.periods - 1)]

    def dearest_price(self, members: Any, shed_cost: float) -> Floats:
        """The highest that it expects at each member's bus."""
        assert self.result.bus_prices is not None
        prices = self.result.bus_prices[bus_rows(self.result.case, members), self.first :].max(axis=1)
        dearest: Floats = np.minimum(np.maximum(prices, 0.0) + _LEAST_PRICE, _UNDER_SHEDDING * shed_cost)
        return dearest


def unit_column(case: Case, key: str) -> Floats:
    """A limit of every unit, with inf for none."""
    limits = np.array([getattr(unit, key) for unit in case.units], np.float64)
    return np.where(np.isnan(limits), np.inf, limits)


def envelope(case: Case, limits: Availability, on: Flags) -> tuple[Floats, Floats]:
    """The least and most output from which each unit can ramp to its later limits, and to its next stop."""
    rise, fall = (unit_column(case, key) * case.period_hours for key in ("ramp_up", "ramp_down"))
    stop = unit_column(case, "shutdown_limit")
    low, high = limits.p_min.copy(), limits.p_max.copy()
    for t in range(on.shape[1] - 1, 0, -1):
        low[:, t - 1] = np.maximum(low[:, t - 1], np.where(on[:, t], low[:, t] - rise, 0.0))
        high[:, t - 1] = np.minimum(high[:, t - 1], np.where(on[:, t], high[:, t] + fall, stop))
    return low, high


def guide(quantity: str, name: str, side: str, limits: Floats, penalty: float | None = None) -> Constraint:
    """A "min" or a "max" on one quantity, which is infinite in the periods that have none."""
    bound: dict[str, Any] = {side: limits}
    return Constraint(
        f"guide: {side} {quantity} of {name}", terms={quantity: [name]}, penalty=penalty, **bound
    )


def level_guides(case: Case, targets: Floats, day_ahead: Plan) -> Iterator[Constraint]:
    """A store goes under its planned level only for power that is dearer than refilling it will be."""
    shed_cost = case.shed_cost or 0.0
    prices = day_ahead.dearest_price(case.storage, shed_cost).tolist()
    for store, target, price in zip(case.storage, targets, prices, strict=True):
        worth = min(price / store.charge_efficiency, _UNDER_SHEDDING * shed_cost * store.discharge_efficiency)
        yield guide("level", store.name, "min", target, worth / case.period_hours)
        # Energy beyond the plan is still better kept than spilt.
        full = np.where(np.isfinite(target), store.level_max, -np.inf)
        kept = guide("level", store.name, "min", full, _LEAST_PRICE / 2 / case.period_hours)
        yield kept.replace(name=f"{kept.name}, beyond the plan")


def ramp_guides(case: Case, plan: Plan, hours_left: Floats) -> Iterator[Constraint]:
    """A unit that is to ramp up at full speed in the plan's next period should not fall behind now."""
    ramp = unit_column(case, "ramp_up")
    output = plan.now("output")
    is_climbing = plan.next("output") - output >= ramp * plan.result.case.period_hours - MW_TOLERANCE
    for row in np.flatnonzero(is_climbing & (plan.now("commitment") != 0) & (ramp > 0)).tolist():
        (price,) = plan.dearest_price([case.units[row]], case.shed_cost or 0.0)
        yield guide("output", case.units[row].name, "min", output[row] - ramp[row] * hours_left, price)
