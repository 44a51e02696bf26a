"""The checker's rules for all but the thermal units: other resources, reserve, crews, balance and lines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.model.accounts import MW_TOLERANCE, Accounts
from fastucp.model.balance import bus_demand
from fastucp.model.result import row_names
from fastucp.model.stamps import name_period


def broken_system_rules(accounts: Accounts) -> Iterator[str]:
    yield from _ranges(accounts)
    yield from _slack(accounts)
    yield from _levels(accounts)
    yield from _balance(accounts)
    yield from _reserve(accounts)
    yield from _crews(accounts)
    yield from _lines(accounts)


def _outside(accounts: Accounts, key: str, low: Any, high: Any, what: str) -> Iterator[str]:
    values = getattr(accounts.result, key)
    low, high = np.broadcast_arrays(low, high, values)[:2]
    broken = (values < low - MW_TOLERANCE) | (values > high + MW_TOLERANCE)
    names = row_names(accounts.case, key) if broken.any() else []
    measure = "MWh" if key == "level" else "MW"
    for row, period in np.argwhere(broken):
        yield (
            f"{names[row]}, {name_period(accounts.case, period)}: {what} {values[row, period]:.4f} {measure} "
            f"is outside {low[row, period]:g} to {high[row, period]:g}"
        )


def _ranges(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    for members, key, low_key, high_key, what in (
        (case.renewables, "renewable_output", "p_min", "p_max", "output"),
        (case.flexible_loads, "flexible_load", None, "p_max", "load"),
        (case.links, "link_flow", "p_min", "p_max", "flow"),
        (case.storage, "charge", None, "charge_max", "charge"),
        (case.storage, "discharge", None, "discharge_max", "discharge"),
        (case.storage, "level", "level_min", "level_max", "level"),
    ):
        if members:
            low = accounts.table(members, low_key) if low_key else 0.0
            yield from _outside(accounts, key, low, accounts.table(members, high_key), what)


def _slack(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    if accounts.result.shed.any():
        most = 0.0 if case.shed_cost is None else np.maximum(bus_demand(case), 0.0)
        why = ", as the case has no shed_cost" * (case.shed_cost is None)
        yield from (line + why for line in _outside(accounts, "shed", 0.0, most, "shed"))
    if accounts.result.surplus.any():
        most = 0.0 if case.surplus_cost is None else np.inf
        why = ", as the case has no surplus_cost" * (case.surplus_cost is None)
        yield from (line + why for line in _outside(accounts, "surplus", 0.0, most, "surplus"))


def _levels(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    if not case.storage:
        return
    level = accounts.result.level
    most = accounts.unspilt_level
    least = most - case.period_hours * accounts.table(case.storage, "inflow")
    for row, period in np.argwhere((level < least - MW_TOLERANCE) | (level > most + MW_TOLERANCE)):
        spilling = f"{least[row, period]:.4f} to " * bool(least[row, period] < most[row, period])
        yield (
            f"{case.storage[row].name}, {name_period(case, period)}: level is {level[row, period]:.4f} MWh, "
            f"but the level before and the flows give {spilling}{most[row, period]:.4f}"
        )
    for store, last in zip(case.storage, level[:, -1], strict=True):
        if last < store.final_level - MW_TOLERANCE:
            yield f"{store.name}: ends at {last:.4f} MWh, under final_level {store.final_level:g}"


def _balance(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    island = accounts.island
    excess = _by_island(island, accounts.injections)
    balanced = np.abs(excess) <= MW_TOLERANCE
    if balanced.all():
        return
    demand = _by_island(island, bus_demand(case))
    first_bus = np.unique(island, return_index=True)[1]
    for row, period in np.argwhere(~balanced):
        place = f"the island of bus {case.buses[first_bus[row]].name}, " if len(excess) > 1 else ""
        supply = demand[row, period] + excess[row, period]
        place += name_period(case, period)
        yield f"{place}: supply is {supply:.4f} MW, demand {demand[row, period]:.4f}"


def _by_island(island: Ints, by_bus: Floats) -> Floats:
    if len(by_bus) == 1:
        return by_bus
    sums = np.zeros((island.max() + 1, by_bus.shape[1]))
    np.add.at(sums, island, by_bus)
    return sums


def _reserve(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    if case.reserve_shortfall_cost is None:
        yield from _short(accounts, "", case.reserve, accounts.reserve_shortfall)
    for row, zone in enumerate(case.reserve_zones):
        if zone.shortfall_cost is None:
            needed = accounts.table([zone], "reserve")[0]
            yield from _short(accounts, f"{zone.name}, ", needed, accounts.zone_shortfall[row])


def _short(accounts: Accounts, place: str, needed: Any, missing: Any) -> Iterator[str]:
    for period in np.flatnonzero(missing > MW_TOLERANCE).tolist():
        held = needed[period] - missing[period]
        when = name_period(accounts.case, period)
        yield f"{place}{when}: reserve is {held:.4f} MW, under {needed[period]:.4f}"


def _crews(accounts: Accounts) -> Iterator[str]:
    for crew in accounts.case.crews:
        starts = accounts.timeline.starts[accounts.unit_rows(crew.units)].sum(axis=0)
        for period in np.flatnonzero(starts > crew.max_starts).tolist():
            yield (
                f"{crew.name}, {name_period(accounts.case, period)}: "
                f"{starts[period]} of its units start, over max_starts {crew.max_starts}"
            )


def _lines(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    if not case.lines:
        return
    excess, lost_line = accounts.overloads
    hard = np.array([line.overload_cost is None for line in case.lines], dtype=bool)
    for row, period in np.argwhere(hard[:, None] & (excess > MW_TOLERANCE)):
        limit = "its limit"
        if lost_line[row, period] >= 0:
            limit = f"its emergency limit after the loss of {case.lines[lost_line[row, period]].name}"
        when = name_period(case, period)
        yield f"{case.lines[row].name}, {when}: {excess[row, period]:.4f} MW over {limit}"
