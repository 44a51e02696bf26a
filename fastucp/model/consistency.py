"""Faults between a case's entries: repeated names, series of the wrong length, names that lead nowhere."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from operator import attrgetter
from typing import TYPE_CHECKING

from fastucp.model.fields import shown, suggestion
from fastucp.model.flexible_load import FlexibleLoad
from fastucp.model.groups import Crew, ReserveZone
from fastucp.model.linear_rules import Budget, Constraint
from fastucp.model.member import Member
from fastucp.model.network import Bus, Line, Link
from fastucp.model.product import ReserveProduct
from fastucp.model.renewable import Renewable
from fastucp.model.storage import Storage
from fastucp.model.topology import bridges
from fastucp.model.unit import Unit
from fastucp.model.wording import counted, name_some

if TYPE_CHECKING:
    from fastucp.model.case import Case

# Each list of a case, with the class of its entries.
LISTS: dict[str, type[Member]] = {
    "units": Unit,
    "renewables": Renewable,
    "storage": Storage,
    "flexible_loads": FlexibleLoad,
    "reserve_zones": ReserveZone,
    "crews": Crew,
    "buses": Bus,
    "lines": Line,
    "links": Link,
}
# The lists of format 3, whose entries may hold objects as well as numbers and series.
MARKET_LISTS: dict[str, type[Member]] = {
    "reserve_products": ReserveProduct,
    "constraints": Constraint,
    "budgets": Budget,
}
AT_A_BUS = ("units", "renewables", "storage", "flexible_loads")

_MOST_HINTS = 20  # each hint searches every name, which is slow on a large network


def repeated_names(case: Case) -> Iterator[str]:
    for key in (*LISTS, *MARKET_LISTS, "scenarios"):
        names = [member.name for member in getattr(case, key)]
        if len(set(names)) < len(names):
            for name, count in Counter(names).items():
                if count > 1:
                    yield f"{key}: {count} are named {shown(name)}; names must be unique"


def wrong_length(values: tuple[float, ...], periods: int) -> str:
    return f"has {counted(len(values), 'value')}, but demand has {counted(periods, 'period')}"


def wrong_lengths(case: Case, periods: int) -> Iterator[str]:
    if isinstance(case.reserve, tuple) and len(case.reserve) != periods:
        yield f"reserve: {wrong_length(case.reserve, periods)}"
    for list_key, kind in LISTS.items():
        members = getattr(case, list_key)
        keys = [key for key in kind.SERIES if members and tuple in map(type, map(attrgetter(key), members))]
        for member in members if keys else ():
            for key in keys:
                values = getattr(member, key)
                if type(values) is tuple and len(values) != periods:
                    yield f"{kind.LABEL} {shown(member.name)}, {key}: {wrong_length(values, periods)}"


def broken_references(case: Case) -> list[str]:
    problems: list[str] = []
    for place, label, name, known in _unknown_names(case):
        hint = ""
        if len(problems) < _MOST_HINTS:
            hint = name_hint(case, name, known) if label == "unit" else suggestion(name, known)
        problems.append(f"{place}: the case has no {label} {shown(name)}{hint}")
    problems += _missing_buses(case)
    if case.contingencies and not problems and all(line.from_bus and line.to_bus for line in case.lines):
        only_paths = bridges(case.buses, case.lines)
        if splitting := [shown(name) for name in case.contingencies if name in only_paths]:
            problems.append(
                f"contingencies: the loss of {name_some(splitting, 20)} would split an island, "
                "as no other path of lines joins its ends; take such lines out of the list"
            )
    return problems


def name_hint(case: Case, name: object, known: Collection[str]) -> str:
    """What else has the name, or failing that the nearest of the `known` ones."""
    for key in AT_A_BUS:
        if any(member.name == name for member in getattr(case, key)):
            return f"; that is the name of a {LISTS[key].LABEL}"
    return suggestion(name, known)


def _unknown_names(case: Case) -> Iterator[tuple[str, str, str, Collection[str]]]:
    """The place, what is looked for, its name, and the names that there are."""
    buses = dict.fromkeys(bus.name for bus in case.buses)
    ends = [(key, "bus") for key in AT_A_BUS]
    ends += [(key, end) for key in ("lines", "links") for end in ("from_bus", "to_bus")]
    for key, end in ends:
        for member in getattr(case, key):
            name = getattr(member, end)
            if name is not None and name not in buses:
                yield f"{member.LABEL} {shown(member.name)}, {end}", "bus", name, buses
    groups: list[ReserveZone | Crew] = [*case.reserve_zones, *case.crews]
    if groups:
        units = dict.fromkeys(unit.name for unit in case.units)
        for group in groups:
            place = f"{group.LABEL} {shown(group.name)}, units"
            yield from ((place, "unit", name, units) for name in group.units if name not in units)
    lines = dict.fromkeys(line.name for line in case.lines)
    yield from (("contingencies", "line", name, lines) for name in case.contingencies if name not in lines)


def _missing_buses(case: Case) -> Iterator[str]:
    for key in AT_A_BUS if case.buses else ():
        for member in getattr(case, key):
            if member.bus is None:
                yield f"{member.LABEL} {shown(member.name)}, bus: is required, as the case has buses"
