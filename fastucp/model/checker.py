"""The rules of the model, applied to a finished schedule. It shares no code with the solvers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Commitment
from fastucp.model.case import Case, series_table
from fastucp.model.result import Result, relative_gap
from fastucp.model.timeline import HOURS_TOLERANCE, Timeline

MW_TOLERANCE = 1e-4
COST_TOLERANCE = 1e-8


def broken_rules(case: Case, result: Result) -> list[str]:
    """One line for each broken rule. The result's rows must follow the case's order."""
    if malformed := list(_malformed_arrays(case, result)):
        return malformed
    with np.errstate(over="ignore", invalid="ignore"):
        timeline = Timeline(case, result.commitment, result.output)
        return [
            *_state_rules(timeline, result.commitment),
            *_output_rules(timeline),
            *_renewable_rules(case, result),
            *_system_rules(timeline, result),
            *_claims(timeline, result),
        ]


def broken_state_rules(case: Case, commitment: Commitment) -> list[str]:
    """The rules that the on/off states break, whatever the outputs."""
    return list(_state_rules(Timeline(case, commitment, np.zeros(commitment.shape)), commitment))


def _malformed_arrays(case: Case, result: Result) -> Iterator[str]:
    for key, members in (
        ("commitment", case.units),
        ("output", case.units),
        ("renewable_output", case.renewables),
    ):
        values, shape = getattr(result, key), (len(members), case.periods)
        if values.shape != shape:
            yield f"{key} has shape {values.shape}, but the case needs {shape}"
        elif not np.isfinite(values).all():
            for row, period in np.argwhere(~np.isfinite(values)):
                yield f"{members[row].name}, period {period + 1}: {key} is not a finite number"


def _report(case: Case, broken: Any, message: str, *tables: Any) -> Iterator[str]:
    if broken.any():
        for row, period in np.argwhere(broken):
            values = (np.broadcast_to(table, broken.shape)[row, period] for table in tables)
            yield f"{case.units[row].name}, period {period + 1}: {message.format(*values)}"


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


def _renewable_rules(case: Case, result: Result) -> Iterator[str]:
    if not case.renewables:
        return
    low, high = (series_table(case.renewables, key, case.periods) for key in ("p_min", "p_max"))
    output = result.renewable_output
    for row, period in np.argwhere((output < low - MW_TOLERANCE) | (output > high + MW_TOLERANCE)):
        yield (
            f"{case.renewables[row].name}, period {period + 1}: output {output[row, period]:.4f} MW "
            f"is outside {low[row, period]:g} to {high[row, period]:g}"
        )


def _system_rules(timeline: Timeline, result: Result) -> Iterator[str]:
    case = timeline.case
    supply = result.output.sum(axis=0) + result.renewable_output.sum(axis=0)
    for period in np.flatnonzero(np.abs(supply - case.demand) > MW_TOLERANCE):
        yield f"period {period + 1}: supply is {supply[period]:.4f} MW, demand {case.demand[period]:.4f}"
    held = timeline.reserve().sum(axis=0)
    for period in np.flatnonzero(held < case.reserve - MW_TOLERANCE):
        yield f"period {period + 1}: reserve is {held[period]:.4f} MW, under {case.reserve[period]:.4f}"


def _claims(timeline: Timeline, result: Result) -> Iterator[str]:
    cost = float(sum(part.sum() for part in timeline.costs()))
    if not math.isclose(cost, result.total_cost, rel_tol=COST_TOLERANCE, abs_tol=1e-6):
        yield f"total_cost is {result.total_cost:.6f}, but the schedule costs {cost:.6f}"
    elif (overshoot := relative_gap(result.lower_bound, cost)) and overshoot > 1e-6:
        yield f"lower_bound {result.lower_bound:.6f} is over the schedule's cost {cost:.6f}"
