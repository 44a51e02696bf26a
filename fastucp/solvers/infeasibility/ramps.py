"""Demand that moves faster than the fleet can, from the initial state or between any two periods."""

from collections.abc import Iterator

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.model.case import Case
from fastucp.model.stamps import name_period, name_times
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW, Regions, rows_over_tolerance
from fastucp.solvers.infeasibility.wording import cure, name_units

_LONGEST_CHANGE = 300  # periods; it keeps the check linear where units hardly ramp at all


def ramps_too_slow(case: Case, regions: Regions) -> Iterator[str]:
    """At most one cause: each of the rest is usually the same fault seen from elsewhere."""
    fleet = regions.fleet
    units = fleet.units
    limits = np.array([units[key] for key in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")])
    if (limits >= fleet.p_max.max(axis=1)).all():
        return
    causes = (
        check(case, regions) for check in (_rise_from_start, _fall_from_start, _steep_rise, _steep_fall)
    )
    if cause := next(filter(None, causes), ""):
        yield cause


def _first(flags: Flags) -> Ints:
    """As a column: the first period in which each unit's flag holds, or the number of periods."""
    first: Ints = np.where(flags.any(axis=1), flags.argmax(axis=1), flags.shape[1])[:, None]
    return first


def highest_output(fleet: Fleet) -> Floats:
    """What each unit can reach, by staying on from its initial output or by starting as early as it may."""
    unit = fleet.units[:, None]
    period = np.arange(len(fleet.periods))
    initial = np.where(unit["initial_output_binds"], unit["initial_output"], np.inf)
    staying = np.where(unit["initially_on"], initial + (period + 1) * unit["ramp_up"], 0.0)
    start = np.where(unit["initially_on"], _first(fleet.may_rest) + unit["min_down"], _first(fleet.may_run))
    starting = (period >= start) * (unit["startup_limit"] + (period - start) * unit["ramp_up"])
    highest: Floats = np.minimum(np.maximum(staying, starting), fleet.p_max) * fleet.may_run
    return highest


def lowest_output(fleet: Fleet) -> Floats:
    """What each unit must give until it may stop, ramping down from its initial output."""
    unit = fleet.units[:, None]
    period = np.arange(len(fleet.periods))
    held = unit["initial_output_binds"] & (period < _first(fleet.may_rest))
    falling = held * (unit["initial_output"] - (period + 1) * unit["ramp_down"])
    lowest: Floats = np.maximum(falling, fleet.p_min * ~fleet.may_rest)
    return lowest


def _rise_from_start(case: Case, regions: Regions) -> str:
    fleet = regions.fleet
    highest = highest_output(fleet)
    by_region = regions.demand - regions.most - regions.of_units(highest)
    if not (short := rows_over_tolerance(by_region)):
        return ""
    missing = by_region[short[0]]
    t = int(missing.argmax())
    held = regions.units(short[0]) & (highest[:, t] < fleet.p_max[:, t] * fleet.may_run[:, t])
    return (
        f"the units{regions.name(short[0])} can't ramp up from their initial state to the "
        f"demand of {name_times(case, missing > TOLERANCE_MW)}: at least {missing[t]:,.6g} MW is missing in "
        f"{name_period(case, t)}, where startup_limit or ramp_up holds {name_units(case, held)}"
        + cure(case, "shed_cost")
    )


def _fall_from_start(case: Case, regions: Regions) -> str:
    lowest = lowest_output(regions.fleet)
    by_region = regions.of_units(lowest) + regions.least - regions.demand
    if not (over := rows_over_tolerance(by_region)):
        return ""
    excess = by_region[over[0]]
    t = int(excess.argmax())
    held = regions.units(over[0]) & (lowest[:, t] > regions.fleet.p_min[:, t])
    return (
        f"the units{regions.name(over[0])} can't ramp down from their initial_output to the "
        f"demand of {name_times(case, excess > TOLERANCE_MW)}: at least {excess[t]:,.6g} MW too much in "
        f"{name_period(case, t)}, where ramp_down holds {name_units(case, held)}" + cure(case, "surplus_cost")
    )


def _steep_rise(case: Case, regions: Regions) -> str:
    return _steep_change(case, regions, rising=True)


def _steep_fall(case: Case, regions: Regions) -> str:
    return _steep_change(case, regions, rising=False)


def _steep_change(case: Case, regions: Regions, rising: bool) -> str:
    """A fall is a rise with time reversed, and with stops for starts."""
    units = regions.fleet.units
    ramp, limit = ("ramp_up", "startup_limit") if rising else ("ramp_down", "shutdown_limit")
    order = slice(None, None, 1 if rising else -1)
    at_least = (regions.demand - regions.most)[:, order]
    at_most = (regions.demand - regions.least)[:, order]
    swing = at_least.max(axis=1) - at_most.min(axis=1)
    capacity = regions.fleet.p_max.max(axis=1)
    for lag in range(1, min(case.periods, _LONGEST_CHANGE)):
        steps = np.minimum(np.maximum(units[ramp], units[limit]) + (lag - 1) * units[ramp], capacity)
        possible = regions.of_units(steps[:, None])[:, 0]
        if not len(doubtful := np.flatnonzero(possible < swing)):
            break
        needed = at_least[doubtful, lag:] - at_most[doubtful, :-lag]
        if too_slow := rows_over_tolerance(needed - possible[doubtful, None]):
            region = int(doubtful[too_slow[0]])
            first = int(needed[too_slow[0], order].argmax())
            must, can = needed[too_slow[0]].max(), possible[region]
            return (
                f"demand{regions.name(region)} {'rises' if rising else 'falls'} faster than the units "
                f"can ramp: from {name_period(case, first)} to {name_period(case, first + lag)} they must "
                f"move by {must:,.6g} MW and can by {can:,.6g}, which is {must - can:,.6g} MW too little; "
                f"{limit} or {ramp} holds {name_units(case, regions.units(region) & (steps < capacity))}"
                + cure(case, "shed_cost", "surplus_cost")
            )
    return ""
