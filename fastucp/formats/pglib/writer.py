"""Writing a case as a pglib-uc file with the same schedules at the same costs, or refusing."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.errors import InputError, notify
from fastucp.formats.pglib.generators import JUST_SWITCHED_HOURS, MW_SLACK
from fastucp.formats.remarks import Remarks
from fastucp.model.case import Case
from fastucp.model.features import LABELS, features, name_features
from fastucp.model.timeline import HOURS_TOLERANCE
from fastucp.model.unit import Unit


def pglib_from_case(case: Case) -> dict[str, Any]:
    used = features(case)
    if rules := used - LABELS:
        raise InputError(f"pglib-uc can't express {name_features(rules)}; write JSON or a workbook")
    refused = Remarks()
    for unit in case.units:
        for what in _inexpressible(unit, case):
            refused.add(unit.name, f"pglib-uc can't express {what}")
    problems = refused.lines()
    if case.period_hours != 1:
        problems.insert(
            0, f"pglib-uc can't express period_hours {case.period_hours:g}: its periods are hours"
        )
    if problems:
        raise InputError(*problems)
    if used:
        notify(f"pglib-uc has no place for labels, so these are left out: {name_features(used)}")
    return {
        "time_periods": case.periods,
        "demand": case.demand.tolist(),
        "reserves": case.reserve.tolist(),
        "thermal_generators": {unit.name: _generator(unit) for unit in case.units},
        "renewable_generators": {
            source.name: {
                "name": source.name,
                "power_output_minimum": np.full(case.periods, source.p_min).tolist(),
                "power_output_maximum": np.full(case.periods, source.p_max).tolist(),
            }
            for source in case.renewables
        },
    }


def _inexpressible(unit: Unit, case: Case) -> Iterator[str]:
    p_min, p_max = unit.p_min, unit.capacity
    up, down, start, stop = _limits(unit)
    if np.min(unit.p_max) < max(p_max, p_min):
        yield "a p_max that changes by period, or an outage"
    if _statuses(unit) not in ({None}, {1}):
        yield "a status other than always free or always must-run"
    if unit.cost_quadratic and p_max > p_min:
        yield "cost_quadratic: its costs are piecewise linear (cost_points)"
    if isinstance(unit.startup_cost, dict) and unit.startup_cost["boiler"]:
        yield "a startup_cost with cooling_hours: it has tiers only"
    for key in ("shutdown_cost", "shutdown_cost_per_mw"):
        if getattr(unit, key):
            yield key
    if min(start, p_max) > p_min + up + MW_SLACK:
        yield "a startup_limit that is absent or over p_min + ramp_up: its ramps bind starts too"
    if min(stop, p_max) > p_min + down + MW_SLACK:
        yield "a shutdown_limit that is absent or over p_min + ramp_down: its ramps bind stops too"
    if case.reserve_rule == "capacity" and case.reserve.any():
        lowest = min(p_min, p_min if unit.initial_output is None else unit.initial_output)
        if min(lowest + up, start, stop) < p_max:
            yield "reserve_rule 'capacity' for units with ramp, start-up or shut-down limits"
    if abs(unit.initial_hours or 0) % 1 not in (0, JUST_SWITCHED_HOURS):
        yield "initial_hours that are not whole"
    elif (unit.initial_hours or 0) % 1 and (unit.min_up % 1 or unit.min_down % 1):
        yield "minimum times that are not whole, together with such initial_hours"
    if unit.initially_on and unit.initial_output is None:
        if min(p_min + up, stop) < p_max or p_min + down < p_max:
            yield "an unknown initial_output for units with ramp or shut-down limits"
    elif unit.initially_on and not p_min - up <= (unit.initial_output or 0) <= p_max:
        yield "an initial_output outside the unit's range"


def _statuses(unit: Unit) -> set[int | None]:
    return set(unit.status) if isinstance(unit.status, tuple) else {unit.status}


def _limits(unit: Unit) -> list[float]:
    """Ramp up, ramp down, start-up and shut-down limits. The capacity never binds, so it stands for none."""
    limits = (unit.ramp_up, unit.ramp_down, unit.startup_limit, unit.shutdown_limit)
    return [unit.capacity if limit is None else limit for limit in limits]


def _generator(unit: Unit) -> dict[str, Any]:
    up, down, start, stop = _limits(unit)
    min_down = _whole_hours(unit.min_down)
    tiers = _tiers(unit, min_down)
    on = unit.initially_on
    hours = max(min_down, tiers[-1][0]) if unit.initial_hours is None else int(abs(unit.initial_hours))
    if on and not unit.min_up:
        hours = max(hours, 1)
    output = unit.p_min if unit.initial_output is None else unit.initial_output
    return {
        "name": unit.name,
        "must_run": int(_statuses(unit) == {1}),
        "power_output_minimum": unit.p_min,
        "power_output_maximum": unit.capacity,
        "ramp_up_limit": up,
        "ramp_down_limit": down,
        "ramp_startup_limit": start,
        "ramp_shutdown_limit": stop,
        "time_up_minimum": _whole_hours(unit.min_up),
        "time_down_minimum": min_down,
        "power_output_t0": output if on else 0.0,
        "unit_on_t0": int(on),
        "time_up_t0": hours if on else 0,
        "time_down_t0": 0 if on else hours if unit.min_down else max(hours, 1),
        "startup": [{"lag": lag, "cost": cost} for lag, cost in tiers],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in _points(unit)],
    }


def _whole_hours(hours: float) -> int:
    return max(1, math.ceil(hours - HOURS_TOLERANCE))


def _tiers(unit: Unit, min_down: int) -> list[tuple[int, float]]:
    """Tiers with distinct whole lags, the first at the shortest rest, as the reference model needs."""
    rule = unit.startup_cost
    if not isinstance(rule, tuple):
        return [(min_down, rule["fixed"] if isinstance(rule, dict) else rule)]
    costs = {min_down: rule[0][1]}
    costs.update((max(min_down, _whole_hours(hours)), cost) for hours, cost in rule[1:])
    return list(costs.items())


def _points(unit: Unit) -> list[tuple[float, float]]:
    """The cost curve from exactly p_min to exactly p_max."""
    ends = sorted({unit.p_min, unit.capacity})
    if not unit.cost_points:
        return [(mw, (unit.cost_quadratic * mw + unit.cost_linear) * mw + unit.cost_fixed) for mw in ends]
    mws, costs = zip(*unit.cost_points, strict=True)
    if abs(mws[0] - ends[0]) <= MW_SLACK and abs(mws[-1] - ends[-1]) <= MW_SLACK:
        return list(unit.cost_points)
    kept = sorted({*ends, *(mw for mw in mws if ends[0] < mw < ends[-1])})
    return [(mw, float(np.interp(mw, mws, costs))) for mw in kept]
