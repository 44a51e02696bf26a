"""What a case uses beyond format 1: for its file's version, and for whatever must refuse it by name."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastucp.model.case import Case

# By themselves, these change no schedule and no cost.
LABELS = frozenset({"start", "fuel", "quick_start", "rates"})
_MARKETS = ("commodity_prices", "reserve_products", "constraints", "budgets", "scenarios")
FORMAT_3 = frozenset({*_MARKETS, "quick_start", "rates", "shift_flow"})

_PRICES = ("shed_cost", "surplus_cost", "reserve_shortfall_cost")
_LISTS = ("storage", "flexible_loads", "reserve_zones", "crews", "buses", "lines", "links", "contingencies")
_MEANINGS = {
    "p_min": "a p_min that changes by period",
    "cost_linear": "a cost_linear that changes by period",
    "cost_fixed": "a cost_fixed that changes by period",
    "cost_points": "cost_points beside cost_linear or cost_fixed",
    "cost": "a renewable's cost",
}


def features(case: Case) -> set[str]:
    """The keys of formats 2 and 3 that the case uses.

    `p_min`, `cost_linear` and `cost_fixed` count where a unit's is a list, `cost_points` where they
    stand beside those costs, and `cost` is a renewable's.
    """
    used = {key for key in (*_PRICES, "start") if getattr(case, key) is not None}
    used.update(key for key in (*_LISTS, *_MARKETS) if getattr(case, key))
    for unit in case.units:
        if type(unit.p_min) is tuple:
            used.add("p_min")
        if type(unit.cost_linear) is tuple:
            used.add("cost_linear")
        if type(unit.cost_fixed) is tuple:
            used.add("cost_fixed")
        if unit.cost_points and (unit.cost_linear or unit.cost_fixed):
            used.add("cost_points")
        if unit.reserve_max is not None:
            used.add("reserve_max")
        if unit.fuel is not None:
            used.add("fuel")
        if unit.quick_start:
            used.add("quick_start")
        if unit.rates:
            used.add("rates")
    if any(line.shift_flow for line in case.lines):
        used.add("shift_flow")
    if any(source.cost for source in case.renewables):
        used.add("cost")
    if any(member.fuel is not None for members in (case.renewables, case.storage) for member in members):
        used.add("fuel")
    return used


def name_features(keys: set[str]) -> str:
    """The keys as a phrase for a message."""
    return ", ".join(_MEANINGS.get(key, key) for key in sorted(keys))


def format_version(case: Case) -> int:
    """The oldest version of the case and solution files that holds the case."""
    used = features(case)
    if used & FORMAT_3:
        return 3
    return 2 if used else 1
