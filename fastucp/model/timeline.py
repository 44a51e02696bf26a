"""What a schedule implies for each unit and period, straight from the rules of the model.

The checker and the reports read this. The solvers have their own arithmetic, so each tests the other.
"""

import math
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.market_arrays import commodity_costs
from fastucp.model.unit import Unit

HOURS_TOLERANCE = 1e-9


class Costs(NamedTuple):
    """Each is (units, periods). A stop is charged to the first period off.

    Priced commodities are part of the running and start-up costs.
    """

    running: Floats
    startup: Floats
    shutdown: Floats


class Timeline:
    """Every attribute is (units, periods)."""

    def __init__(self, case: Case, commitment: Any, output: Floats) -> None:
        self.case = case
        self.output = output
        self._columns: dict[str, Floats] = {}
        self.on = commitment != 0
        self.p_max = series_table(case.units, "p_max", case.periods)
        initial_hours = self.field("initial_hours", -math.inf)
        self.was_on = np.hstack([initial_hours > 0, self.on[:, :-1]])
        self.previous_output = np.hstack([self.field("initial_output", math.nan), output[:, :-1]])
        self.starts = self.on & ~self.was_on
        self.stops = ~self.on & self.was_on
        self.stays_on = self.on & self.was_on

        period = np.arange(case.periods)
        last_switch = np.full(self.on.shape, -1)
        switches = np.where(self.on != self.was_on, period, -1)
        np.maximum.accumulate(switches[:, :-1], axis=1, out=last_switch[:, 1:])
        self.hours_held = np.where(
            last_switch < 0,
            np.abs(initial_hours) + period * case.period_hours,
            (period - last_switch) * case.period_hours,
        )

    def field(self, key: str, absent: float = math.inf) -> Floats:
        """One field of every unit: a column, or a whole table if any unit's is a list."""
        if key not in self._columns:
            values = list(map(attrgetter(key), self.case.units))
            if key in Unit.SERIES and tuple in map(type, values):
                self._columns[key] = series_table(self.case.units, key, self.case.periods)
            else:
                column = np.array(values, np.float64)  # None becomes NaN
                self._columns[key] = np.where(np.isnan(column), absent, column)[:, None]
        return self._columns[key]

    def reserve(self, awarded: Any = 0.0) -> Floats:
        """What is held for the case's `reserve` and its zones, beside the MW `awarded` to products."""
        held: Floats = np.minimum(self.headroom() - awarded, self.field("reserve_max"))
        return held

    def headroom(self) -> Floats:
        reach = self.p_max
        if self.case.reserve_rule == "ramp_limited":
            ramped = self.previous_output + self.field("ramp_up") * self.case.period_hours
            reach = np.fmin(reach, np.where(self.starts, self.field("startup_limit"), ramped))
            stops_next = np.roll(self.stops, -1, axis=1)
            stops_next[:, -1] = False
            reach = np.where(stops_next, np.minimum(reach, self.field("shutdown_limit")), reach)
        return np.where(self.on, reach - self.output, 0.0)

    def costs(self) -> Costs:
        units, output = self.case.units, self.output
        hourly = (self.field("cost_quadratic") * output + self.field("cost_linear")) * output
        hourly += self.field("cost_fixed")
        for row, unit in enumerate(units):
            if unit.cost_points and self.on[row].any():
                hourly[row] += _highest_line(np.array(unit.cost_points), output[row])

        startup = np.zeros(output.shape)
        rows, hours_off = np.nonzero(self.starts)[0].tolist(), self.hours_held[self.starts].tolist()
        startup[self.starts] = [_startup_cost(units[r], h) for r, h in zip(rows, hours_off, strict=True)]

        if self.case.commodity_prices:
            per_mwh, per_hour, per_start = commodity_costs(self.case)
            hourly += per_mwh * output + per_hour
            startup += per_start * self.starts

        last_output = np.where(np.isnan(self.previous_output), self.field("p_min"), self.previous_output)
        per_stop = self.field("shutdown_cost") + self.field("shutdown_cost_per_mw") * last_output
        return Costs(
            np.where(self.on, hourly * self.case.period_hours, 0.0),
            startup,
            np.where(self.stops, per_stop, 0.0),
        )


def _highest_line(points: Floats, output: Floats) -> Any:
    steps = points[1:] - points[:-1]
    real = steps[:, 0] > 0
    if not real.any():
        return points[0, 1]
    corners, steps = points[:-1][real], steps[real]
    return (corners[:, 1:] + steps[:, 1:] / steps[:, :1] * (output - corners[:, :1])).max(axis=0)


def _startup_cost(unit: Unit, hours_off: float) -> Any:
    rule = unit.startup_cost
    if isinstance(rule, float):
        return rule
    if isinstance(rule, dict):
        return rule["fixed"] - rule["boiler"] * math.expm1(-hours_off / rule["cooling_hours"])
    for hours, cost in reversed(rule):
        if hours <= hours_off + HOURS_TOLERANCE:
            return cost
    return rule[0][1]
