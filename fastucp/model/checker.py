"""The rules of the model, applied to a finished schedule. It shares no code with the solvers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.arrays import Commitment
from fastucp.model.accounts import MW_TOLERANCE, Accounts
from fastucp.model.case import Case, series_table
from fastucp.model.result import SCHEDULE, Result, array_shape, relative_gap, row_names
from fastucp.model.stamps import name_period
from fastucp.model.system_rules import broken_system_rules
from fastucp.model.timeline import HOURS_TOLERANCE, Timeline

__all__ = ["COST_TOLERANCE", "MW_TOLERANCE", "broken_rules", "broken_state_rules"]

COST_TOLERANCE = 1e-8
NETWORK_COST_TOLERANCE = 1e-6  # priced overloads magnify the rounding in a power flow


def broken_rules(case: Case, result: Result) -> list[str]:
    """One line for each broken rule. The result's rows must follow the case's order."""
    if malformed := list(_malformed_arrays(case, result)):
        return malformed
    with np.errstate(over="ignore", invalid="ignore"):
        accounts = Accounts(case, result)
        return [
            *_state_rules(accounts.timeline, result.commitment),
            *_output_rules(accounts.timeline),
            *broken_system_rules(accounts),
            *_claims(accounts, result),
        ]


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


def _claims(accounts: Accounts, result: Result) -> Iterator[str]:
    cost = accounts.total_cost()
    tolerance = NETWORK_COST_TOLERANCE if accounts.case.lines else COST_TOLERANCE
    if not math.isclose(cost, result.total_cost, rel_tol=tolerance, abs_tol=1e-6):
        yield f"total_cost is {result.total_cost:.6f}, but the schedule costs {cost:.6f}"
    elif (overshoot := relative_gap(result.lower_bound, cost)) and overshoot > 1e-6:
        yield f"lower_bound {result.lower_bound:.6f} is over the schedule's cost {cost:.6f}"
