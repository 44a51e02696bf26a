"""The fields that change together when a case loses some entries, or a network gets another demand."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.errors import InputError
from fastucp.model.consistency import AT_A_BUS, MARKET_LISTS, name_hint
from fastucp.model.fields import shown
from fastucp.model.market_changes import markets_after
from fastucp.model.member import Member
from fastucp.model.network import Bus
from fastucp.model.wording import counted

if TYPE_CHECKING:
    from fastucp.model.case import Case

_REMOVABLE = (*AT_A_BUS, "lines", "links")


def require_members(case: Case, names: Iterable[str], members: Iterable[Member]) -> None:
    known = dict.fromkeys(member.name for member in members)
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"case {case.name!r} has no unit {shown(name)}{name_hint(case, name, known)}")


def fields_without(case: Case, names: Collection[str]) -> dict[str, Any]:
    resources = [member for key in _REMOVABLE for member in getattr(case, key)]
    require_members(case, names, [*resources, *(rule for key in MARKET_LISTS for rule in getattr(case, key))])
    plant = {member.name for member in (*case.units, *case.renewables)}
    changes: dict[str, Any] = {}
    for key in _REMOVABLE:
        gone = set(names) if key in ("units", "renewables") else set(names) - plant
        changes[key] = [member for member in getattr(case, key) if member.name not in gone]
    rules = set(names) - {member.name for member in resources}
    for key in MARKET_LISTS:
        changes[key] = [rule for rule in getattr(case, key) if rule.name not in rules]
    changes |= markets_after(case, changes)
    for key in ("reserve_zones", "crews"):
        groups = getattr(case, key)
        changes[key] = [g.replace(units=[name for name in g.units if name not in names]) for g in groups]
    lines = {line.name for line in changes["lines"]}
    return changes | {"contingencies": [name for name in case.contingencies if name in lines]}


def scaled_buses(case: Case, demand: tuple[float, ...]) -> list[Bus]:
    """The buses with this total, each keeping its share in each period. One period's shares serve for all."""
    if case.periods not in (1, len(demand)) or np.any((case.demand <= 0) & (case.demand != demand)):
        raise InputError(
            "demand: can't be shared among the buses, which have shares only in those of their "
            f"{counted(case.periods, 'period')} with demand; give each bus its own demand"
        )
    factors = np.divide(demand, case.demand, out=np.ones(len(demand)), where=case.demand > 0)
    return [bus.replace(demand=factors * bus.demand) if bus.demand else bus for bus in case.buses]
