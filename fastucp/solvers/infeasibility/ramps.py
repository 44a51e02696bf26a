"""Demand that moves faster than the fleet can, from the initial state or between any two periods."""

from collections.abc import Iterator

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.model.case import Case
from fastucp.model.stamps import name_period, name_times
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW, Region
from fastucp.solvers.infeasibility.wording import cure, name_island, name_units


def ramps_too_slow(case: Case, fleet: Fleet, region: Region) -> Iterator[str]:
    """At most one cause: each of the rest is usually the same fault seen from elsewhere."""
    units = fleet.units
    limits = np.array([units[key] for key in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")])
    if (limits >= fleet.p_max.max(axis=1)).all():
        return
    causes = (
        check(case, fleet, region) for check in (_rise_from_start, _fall_from_start, _steep_rise, _steep_fall)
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


def _rise_from_start(case: Case, fleet: Fleet, region: Region) -> str:
    highest = highest_output(fleet)
    missing = region.demand - region.most - region.units @ highest
    if missing.max() <= TOLERANCE_MW:
        return ""
    t = int(missing.argmax())
    held = region.units & (highest[:, t] < fleet.p_max[:, t] * fleet.may_run[:, t])
    return (
        f"the units{name_island(case, region.buses)} can't ramp up from their initial state to the demand of "
        f"{name_times(case, missing > TOLERANCE_MW)}: at least {missing[t]:,.6g} MW is missing in "
        f"{name_period(case, t)}, where startup_limit or ramp_up holds {name_units(case, held)}"
        + cure(case, "shed_cost")
    )


def _fall_from_start(case: Case, fleet: Fleet, region: Region) -> str:
    lowest = lowest_output(fleet)
    excess = region.units @ lowest + region.least - region.demand
    if excess.max() <= TOLERANCE_MW:
        return ""
    t = int(excess.argmax())
    held = region.units & (lowest[:, t] > fleet.p_min[:, t])
    return (
        f"the units{name_island(case, region.buses)} can't ramp down from their initial_output to the demand "
        f"of {name_times(case, excess > TOLERANCE_MW)}: at least {excess[t]:,.6g} MW too much in "
        f"{name_period(case, t)}, where ramp_down holds {name_units(case, held)}" + cure(case, "surplus_cost")
    )


def _steep_rise(case: Case, fleet: Fleet, region: Region) -> str:
    return _steep_change(case, fleet, region, rising=True)


def _steep_fall(case: Case, fleet: Fleet, region: Region) -> str:
    return _steep_change(case, fleet, region, rising=False)


def _steep_change(case: Case, fleet: Fleet, region: Region, rising: bool) -> str:
    """A fall is a rise with time reversed, and with stops for starts."""
    ramp, limit = ("ramp_up", "startup_limit") if rising else ("ramp_down", "shutdown_limit")
    order = slice(None, None, 1 if rising else -1)
    at_least = (region.demand - region.most)[order]
    at_most = (region.demand - region.least)[order]
    capacity = fleet.p_max.max(axis=1) * region.units
    for lag in range(1, len(at_least)):
        first_step = np.maximum(fleet.units[ramp], fleet.units[limit])
        steps = np.minimum(first_step + (lag - 1) * fleet.units[ramp], capacity)
        possible = steps.sum()
        if possible >= at_least.max() - at_most.min():
            break
        needed = at_least[lag:] - at_most[:-lag]
        if needed.max() > possible + TOLERANCE_MW:
            first = int(needed[order].argmax())
            return (
                f"demand{name_island(case, region.buses)} {'rises' if rising else 'falls'} faster than the "
                f"units can ramp: from {name_period(case, first)} to {name_period(case, first + lag)} they "
                f"must move by {needed.max():,.6g} MW and can by {possible:,.6g}, which is "
                f"{needed.max() - possible:,.6g} MW too little; {limit} or {ramp} holds "
                f"{name_units(case, steps < capacity)}" + cure(case, "shed_cost", "surplus_cost")
            )
    return ""
