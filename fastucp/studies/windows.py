"""A stretch of a case as a case of its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.model.case import Case
from fastucp.model.limits import MAX_MAGNITUDE
from fastucp.model.unit import Unit


def window_case(
    case: Case, first: int, end: int, commitment: Commitment, output: Floats, held: int = 0
) -> Case:
    """Periods `first` to `end`, from the state that the schedule leaves.

    The first `held` periods keep the schedule's commitment.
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
    return _cut(case, first, end, changes)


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
    def cut(series: Any) -> Any:
        return series[first:end] if isinstance(series, tuple) else series

    return case.replace(
        demand=case.demand[first:end],
        reserve=case.reserve[first:end],
        units=[
            unit.replace(**{"p_max": cut(unit.p_max), "status": cut(unit.status), **changes})
            for unit, changes in zip(case.units, unit_changes, strict=True)
        ],
        renewables=[replace(w, p_min=cut(w.p_min), p_max=cut(w.p_max)) for w in case.renewables],
    )
