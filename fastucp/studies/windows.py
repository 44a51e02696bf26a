"""A stretch of a case as a case of its own."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.model.case import Case
from fastucp.model.consistency import LISTS
from fastucp.model.limits import MAX_MAGNITUDE, MAX_MEGAWATTS
from fastucp.model.member import highest
from fastucp.model.stamps import period_start
from fastucp.model.storage import Storage
from fastucp.model.unit import Unit


def window_case(
    case: Case, first: int, end: int, commitment: Commitment, output: Floats, held: int = 0
) -> Case:
    """Periods `first` to `end`, from the state that the schedule leaves.

    The first `held` periods keep the schedule's commitment. The stores' first and last levels are
    still the case's own.
    """
    changes = []
    for unit, on, last_output in zip(case.units, commitment, output[:, first - 1].tolist(), strict=True):
        change = _state_after(unit, on[:first], last_output, case.period_hours) if first else {}
        if held:
            rest = (unit.status,) * (end - first - held)
            if isinstance(unit.status, tuple):
                rest = unit.status[first + held : end]
            change["status"] = (*on[first : first + held].tolist(), *rest)
        changes.append(change)
    return _cut(case, first, end, changes)


def window_from_any_state(case: Case, first: int, end: int) -> Case:
    """A case that allows all that these periods allow, whatever came before them.

    Each unit has long been on, at an unknown output. With no `min_down`, that covers having been off.
    """
    changes = [
        {"initial_hours": max(unit.min_up, 1.0), "initial_output": None, "min_down": 0.0}
        for unit in case.units
    ]
    part = _cut(case, first, end, changes)
    return part.replace(storage=[_at_its_best(case, part, row) for row in range(len(case.storage))])


def _at_its_best(case: Case, part: Case, row: int) -> Storage:
    """A store that begins as full as it can ever be, and has room for whatever it takes."""
    whole = case.storage[row]
    fullest = max(highest(whole.level_max), whole.initial_level)
    room = min(fullest + part.periods * part.period_hours * highest(whole.charge_max), MAX_MEGAWATTS)
    return part.storage[row].replace(cyclic=False, initial_level=fullest, final_level=0.0, level_max=room)


def _state_after(unit: Unit, on: Commitment, last_output: float, period_hours: float) -> dict[str, Any]:
    is_on, others = bool(on[-1]), np.flatnonzero(on != on[-1])
    hours = (len(on) - 1 - int(others[-1]) if len(others) else len(on)) * period_hours
    if not len(others) and is_on == unit.initially_on:
        if unit.initial_hours is None:
            return {}  # still off and cold
        hours = min(hours + abs(unit.initial_hours), MAX_MAGNITUDE)
    if is_on:
        return {"initial_hours": hours, "initial_output": max(last_output, 0.0)}
    return {"initial_hours": -hours, "initial_output": None}


def _cut(case: Case, first: int, end: int, unit_changes: list[dict[str, Any]]) -> Case:
    def cut(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return values[first:end]

    lists = {key: with_series(getattr(case, key), cut) for key in LISTS if key != "units"}
    units = zip(case.units, unit_changes, strict=True)
    return case.replace(
        **lists,
        units=[unit.replace(**unit.changed_series(cut) | changes) for unit, changes in units],
        demand=None if case.buses else case.demand[first:end],
        reserve=case.reserve[first:end],
        start=period_start(case, first),
    )


def with_series(members: Iterable[Any], change: Callable[[Any], Any]) -> list[Any]:
    """The entries, with the change made to each series that is a list."""
    return [member.replace(**new) if (new := member.changed_series(change)) else member for member in members]
