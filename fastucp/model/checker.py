"""The rules of the model, applied to a finished schedule. It shares no code with the solvers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Commitment
from fastucp.model.accounts import MW_TOLERANCE, Accounts
from fastucp.model.case import Case, series_table
from fastucp.model.grid import Grid
from fastucp.model.market_rules import broken_market_rules, malformed_awards
from fastucp.model.result import SCHEDULE, Result, array_shape, relative_gap, row_names
from fastucp.model.scenario import probabilities
from fastucp.model.stamps import name_period
from fastucp.model.system_rules import broken_system_rules
from fastucp.model.timeline import HOURS_TOLERANCE, Timeline

__all__ = ["COST_TOLERANCE", "MW_TOLERANCE", "broken_rules", "broken_state_rules"]

COST_TOLERANCE = 1e-8
LOOSE_COST_TOLERANCE = 1e-6  # penalties magnify the rounding in a power flow, an award or a rule's sum


def broken_rules(case: Case, result: Result) -> list[str]:
    """One line for each broken rule. The result's rows must follow the case's order."""
    broken, cost = _scenarios(case, result) if case.scenarios else _schedule(case, result)
    return broken if cost is None else [*broken, *_claims(case, result, cost)]


def _schedule(case: Case, result: Result, grid: Grid | None = None) -> tuple[list[str], float | None]:
    """The broken rules, and the cost if it can be worked out."""
    if malformed := [*_malformed_arrays(case, result), *malformed_awards(case, result)]:
        return malformed, None
    with np.errstate(over="ignore", invalid="ignore"):
        accounts = Accounts(case, result, grid)
        broken = [
            *_state_rules(accounts.timeline, result.commitment),
            *_output_rules(accounts.timeline),
            *broken_market_rules(accounts),
            *broken_system_rules(accounts),
        ]
        return broken, accounts.total_cost()


def _scenarios(case: Case, result: Result) -> tuple[list[str], float | None]:
    names = [scenario.name for scenario in case.scenarios]
    if missing := [name for name in names if name not in result.scenarios]:
        return [f"scenario {name}: has no schedule" for name in missing], None
    grid = Grid(case) if case.lines else None  # no scenario can change it
    broken = []
    costs = []
    for name in names:
        own = case.scenario(name), result.scenarios[name]
        lines, cost = _schedule(*own, grid)
        if cost is not None:
            lines += _claims(*own, cost)
            costs.append(cost)
        broken += [f"scenario {name}, {line}" for line in lines]
    if len(costs) < len(names):
        return broken, None
    states = np.array([result.scenarios[name].commitment for name in names])
    differs = (states != states[0]) & np.array([not unit.quick_start for unit in case.units])[:, None]
    for row, period in np.argwhere(differs.any(axis=0)):
        other = names[differs[:, row, period].argmax()]
        broken.append(
            f"{case.units[row].name}, {name_period(case, period)}: is not quick_start, "
            f"but its commitment differs between the scenarios {names[0]} and {other}"
        )
    return broken, float(probabilities(case) @ costs)


def broken_state_rules(case: Case, commitment: Commitment) -> list[str]:
    """The rules that the on/off states break, whatever the outputs."""
    return list(_state_rules(Timeline(case, commitment, np.zeros(commitment.shape)), commitment))


def _malformed_arrays(case: Case, result: Result) -> Iterator[str]:
    for key in SCHEDULE:
        values = getattr(result, key)
        shape = array_shape(case, key)
        if values.shape != shape:
            yield f"{key} has shape {values.shape}, but the case needs {shape}"
        elif not np.isfinite(values).all():
            names = row_names(case, key)
            for row, period in np.argwhere(~np.isfinite(values)):
                yield f"{names[row]}, {name_period(case, period)}: {key} is not a finite number"


def _report(case: Case, broken: Any, message: str, *tables: Any) -> Iterator[str]:
    if broken.any():
        columns = [np.broadcast_to(table, broken.shape)[broken].tolist() for table in tables]
        for (row, period), *values in zip(np.argwhere(broken).tolist(), *columns, strict=True):
            yield f"{case.units[row].name}, {name_period(case, period)}: {message.format(*values)}"


def _state_rules(timeline: Timeline, commitment: Commitment) -> Iterator[str]:
    case, on = timeline.case, timeline.on
    yield from _report(case, on & (commitment != 1), "commitment is {}, not 0 or 1", commitment)
    status = series_table(case.units, "status", case.periods)
    yield from _report(case, ~on & (status == 1), "is off, but its status says it must run")
    yield from _report(case, on & (status == 0), "is on, but its status says it must be off")
    outage = timeline.p_max < timeline.field("p_min") - MW_TOLERANCE
    yield from _report(case, on & outage, "is on during an outage")
    for switches, key, verb in ((timeline.stops, "min_up", "stops"), (timeline.starts, "min_down", "starts")):
        held, least = timeline.hours_held, timeline.field(key)
        early = switches & (held < least - HOURS_TOLERANCE)
        yield from _report(case, early, f"{verb} after {{:g}} h, under {key} {{:g}} h", held, least)


def _output_rules(timeline: Timeline) -> Iterator[str]:
    case, on, output, field = timeline.case, timeline.on, timeline.output, timeline.field

    def at_most(where: Any, value: Any, limit: Any, message: str) -> Iterator[str]:
        return _report(case, where & (value > limit + MW_TOLERANCE), message, value, limit)

    rise, step = output - timeline.previous_output, case.period_hours
    yield from at_most(~on, np.abs(output), 0.0, "gives {:.4f} MW while off")
    yield from at_most(on, field("p_min"), output, "output {1:.4f} MW is under p_min {0:g}")
    yield from at_most(on, output, timeline.p_max, "output {:.4f} MW is over p_max {:g}")
    for where, value, limit, message in (
        (timeline.stays_on, rise, field("ramp_up") * step, "rises {:.4f} MW; ramp_up allows {:g}"),
        (timeline.stays_on, -rise, field("ramp_down") * step, "falls {:.4f} MW; ramp_down allows {:g}"),
        (timeline.starts, output, field("startup_limit"), "starts at {:.4f} MW, over startup_limit {:g}"),
        (
            timeline.stops,
            timeline.previous_output,
            field("shutdown_limit"),
            "stops from {:.4f} MW, over shutdown_limit {:g}",
        ),
    ):
        yield from at_most(where, value, limit, message)


def _claims(case: Case, result: Result, cost: float) -> Iterator[str]:
    is_loose = case.lines or case.reserve_products or case.constraints or case.budgets or case.scenarios
    tolerance = LOOSE_COST_TOLERANCE if is_loose else COST_TOLERANCE
    if not math.isclose(cost, result.total_cost, rel_tol=tolerance, abs_tol=1e-6):
        yield f"total_cost is {result.total_cost:.6f}, but the schedule costs {cost:.6f}"
    elif (overshoot := relative_gap(result.lower_bound, cost)) and overshoot > 1e-6:
        yield f"lower_bound {result.lower_bound:.6f} is over the schedule's cost {cost:.6f}"
