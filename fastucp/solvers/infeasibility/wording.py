"""Phrases that the messages share: why a unit is on or off, and which key would price a miss."""

from fastucp.arrays import Flags
from fastucp.kernels.fleet import EPSILON
from fastucp.model.case import Case
from fastucp.model.member import Member
from fastucp.model.timeline import HOURS_TOLERANCE
from fastucp.model.wording import name_some

_CURES = {
    "shed_cost": "to let load go unserved at a price",
    "surplus_cost": "to let power be dumped at a price",
    "reserve_shortfall_cost": "to let reserve fall short at a price",
}
_ANOTHER_SCENARIO = "as in another scenario"


def cure(case: Case, *keys: str) -> str:
    """The end of a message: those of the keys that the case hasn't set."""
    cures = [f"{key} {_CURES[key]}" for key in dict.fromkeys(keys) if getattr(case, key) is None]
    return f". Set {', or '.join(cures)}" if cures else ""


def name_units(case: Case, chosen: Flags) -> str:
    return name_some([unit.name for unit, named in zip(case.units, chosen.tolist(), strict=True) if named])


def name_island(case: Case, inside: Flags) -> str:
    """Such as " in the island of A, B", or nothing if that is the whole case."""
    if inside.all():
        return ""
    names = [case.buses[bus].name for bus in inside.nonzero()[0].tolist()]
    return f" at bus {names[0]}" if len(names) == 1 else f" in the island of {name_some(names)}"


def value_at(member: Member, key: str, t: int) -> float:
    series = getattr(member, key)
    value: float = series[t] if isinstance(series, tuple) else series
    return value


def why_on(case: Case, i: int, t: int) -> str:
    unit = case.units[i]
    if value_at(unit, "status", t) == 1:
        return "status: must run"
    if 0 < (unit.initial_hours or 0) < unit.min_up - t * case.period_hours - HOURS_TOLERANCE:
        return f"locked by its initial state: on for {unit.initial_hours:g} h of min_up {unit.min_up:g} h"
    if (
        unit.initial_output is None
        or unit.shutdown_limit is None
        or unit.initial_output <= unit.shutdown_limit
    ):
        return _ANOTHER_SCENARIO
    return (
        f"it can't ramp down from initial_output {unit.initial_output:g} MW "
        f"to shutdown_limit {unit.shutdown_limit:g}"
    )


def why_off(case: Case, i: int, t: int) -> str:
    unit = case.units[i]
    p_min = value_at(unit, "p_min", t)
    p_max = value_at(unit, "p_max", t)
    if value_at(unit, "status", t) == 0:
        return "status: must be off"
    if p_max < p_min:
        return f"outage: p_max {p_max:g} MW is under p_min {p_min:g}"
    if unit.startup_limit is not None and unit.startup_limit < p_min - EPSILON:
        return f"it can't start: startup_limit {unit.startup_limit:g} MW is under p_min {p_min:g}"
    hours_off = -(unit.initial_hours or 0)
    if not 0 < hours_off < unit.min_down - t * case.period_hours:
        return _ANOTHER_SCENARIO
    return f"locked by its initial state: off for {hours_off:g} h of min_down {unit.min_down:g} h"
