"""Why a case has no schedule, in one line: the period, the units, the rule and the MW missing."""

from collections.abc import Iterator

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats
from fastucp.errors import InfeasibleError
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.model.case import Case, series_table
from fastucp.model.timeline import HOURS_TOLERANCE, Timeline
from fastucp.model.wording import name_periods, name_some
from fastucp.solvers.dispatch.whole_horizon import TOLERANCE_MW
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.solve_state import SolveState

_MOST_UNITS_EXPLAINED = 3
_OWN_LIMITS = (
    *("p_min", "min_up", "min_down", "ramp_up", "ramp_down"),
    *("startup_limit", "shutdown_limit", "initial_output"),
)


def require_plausible(case: Case, fleet: Fleet) -> None:
    """Raise InfeasibleError for whatever shows without a search."""
    if causes := [*_conflicts(case, fleet), *_too_little(case, fleet), *_too_much(case, fleet)]:
        raise InfeasibleError("; also, ".join(causes))


def _conflicts(case: Case, fleet: Fleet) -> Iterator[str]:
    torn = ~(fleet.may_run | fleet.may_rest)
    for i in np.flatnonzero(torn.any(axis=1))[:_MOST_UNITS_EXPLAINED].tolist():
        t = int(torn[i].argmax())
        yield (
            f"{case.units[i].name} in {name_periods(torn[i])} must be on ({_why_on(case, i, t)}) "
            f"and off ({_why_off(case, i, t)})"
        )


def _too_little(case: Case, fleet: Fleet) -> Iterator[str]:
    capacity = (fleet.p_max * fleet.may_run).sum(axis=0) + fleet.periods["renewable_max"]
    lacks_power = case.demand > capacity + TOLERANCE_MW
    lacks_reserve = ~lacks_power & (case.demand + case.reserve > capacity + TOLERANCE_MW)
    for short, need, what, cure in (
        (lacks_power, case.demand, "demand", ""),
        (
            lacks_reserve,
            case.demand + case.reserve,
            "demand plus reserve",
            "; --cap-reserve lowers reserve to fit",
        ),
    ):
        if short.any():
            t = int(np.where(short, need - capacity, -np.inf).argmax())
            out = [
                f"{case.units[i].name} ({_why_off(case, i, t)})"
                for i in np.flatnonzero(~fleet.may_run[:, t]).tolist()
            ]
            yield (
                f"{what} is over capacity in {name_periods(short)}: {need[t] - capacity[t]:,.6g} MW "
                f"is missing in period {t + 1} ({need[t]:,.6g} MW against {capacity[t]:,.6g})"
                + (f", without {name_some(out)}" if out else "")
                + cure
            )


def _too_much(case: Case, fleet: Fleet) -> Iterator[str]:
    forced = fleet.units["p_min"][:, None] * ~fleet.may_rest
    wind = fleet.periods["renewable_min"]
    excess = forced.sum(axis=0) + wind - case.demand
    if excess.max() > TOLERANCE_MW:
        t = int(excess.argmax())
        held = [
            f"{case.units[i].name} ({_why_on(case, i, t)})" for i in np.flatnonzero(forced[:, t]).tolist()
        ]
        held = [f"renewables ({wind[t]:,.6g} MW that can't be curtailed)"] * bool(wind[t]) + held
        yield (
            f"minimum output is over demand in {name_periods(excess > TOLERANCE_MW)}: {excess[t]:,.6g} MW "
            f"too much in period {t + 1}, from the p_min of {name_some(held)}"
        )


def _at(series: object, t: int) -> object:
    return series[t] if isinstance(series, tuple) else series


def _why_on(case: Case, i: int, t: int) -> str:
    unit = case.units[i]
    if _at(unit.status, t) == 1:
        return "status: must run"
    if (unit.initial_hours or 0) + t * case.period_hours < unit.min_up - HOURS_TOLERANCE:
        return f"locked by its initial state: on for {unit.initial_hours:g} h of min_up {unit.min_up:g} h"
    return (
        f"it can't ramp down from initial_output {unit.initial_output:g} MW "
        f"to shutdown_limit {unit.shutdown_limit:g}"
    )


def _why_off(case: Case, i: int, t: int) -> str:
    unit = case.units[i]
    if _at(unit.status, t) == 0:
        return "status: must be off"
    if (p_max := series_table([unit], "p_max", case.periods)[0, t]) < unit.p_min:
        return f"outage: p_max {p_max:g} MW is under p_min {unit.p_min:g}"
    if unit.startup_limit is not None and unit.startup_limit < unit.p_min - EPSILON:
        return f"it can't start: startup_limit {unit.startup_limit:g} MW is under p_min {unit.p_min:g}"
    hours_off = -(unit.initial_hours or 0)
    return f"locked by its initial state: off for {hours_off:g} h of min_down {unit.min_down:g} h"


def explain_stuck_unit(state: SolveState) -> str:
    """A unit whose own rules leave it no schedule at all, whatever the demand; empty if there is none."""

    def stuck_units(fleet: Fleet) -> Flags:
        subproblems = UnitSubproblems(state, fleet, state.threads)
        in_time = subproblems.update(np.zeros(2 * state.case.periods))
        return np.isposinf(subproblems.net_costs) & in_time

    for i in np.flatnonzero(stuck_units(state.fleet))[:1].tolist():
        # Free the periods from some point on, to find the first that makes it impossible.
        may_run, may_rest = np.ones_like(state.fleet.may_run), np.ones_like(state.fleet.may_rest)
        possible, impossible = 0, state.case.periods
        while impossible - possible > 1:
            middle = (possible + impossible) // 2
            may_run[i], may_rest[i] = True, True
            may_run[i, :middle], may_rest[i, :middle] = (
                state.fleet.may_run[i, :middle],
                state.fleet.may_rest[i, :middle],
            )
            stuck = stuck_units(state.fleet._replace(may_run=may_run, may_rest=may_rest))[i]
            possible, impossible = (possible, middle) if stuck else (middle, impossible)
        unit, t = state.case.units[i], impossible - 1
        on_off = (
            f"on ({_why_on(state.case, i, t)})"
            if state.fleet.may_run[i, t]
            else f"off ({_why_off(state.case, i, t)})"
        )
        rules = ", ".join(f"{key} {value:g}" for key in _OWN_LIMITS if (value := getattr(unit, key)))
        if state.fleet.may_run[i, t] and state.fleet.may_rest[i, t]:
            on_off = "either on or off"
        return f"{unit.name} can't be {on_off} in period {t + 1} and keep its own limits ({rules})"
    return ""


def explain_shortfall(
    case: Case, commitment: Commitment, output: Floats, shortfall: Floats, opening: str
) -> str:
    """What the schedule that comes closest still misses, and what holds its units back."""
    kinds = ("reserve is short", "supply is short of demand", "supply is over demand")
    misses = [
        f"{kind} in {name_periods(mw > TOLERANCE_MW / case.periods)} ({mw.sum():,.6g} MW in all)"
        for kind, mw in zip(kinds, shortfall, strict=True)
        if mw.max() > TOLERANCE_MW / case.periods
    ]
    kind, t = (int(index) for index in np.unravel_index(shortfall.argmax(), shortfall.shape))
    limits = [
        f"{rule} holds {name_some([case.units[i].name for i in np.flatnonzero(units[:, t]).tolist()])}"
        for rule, units in _binding_rules(Timeline(case, commitment, output), wants_less=kind == 2).items()
        if units[:, t].any()
    ]
    return f"{opening}: {'; '.join(misses)}" + (f". In period {t + 1}, {'; '.join(limits)}" if limits else "")


def _binding_rules(line: Timeline, wants_less: bool) -> dict[str, Flags]:
    step, on, output, field = line.case.period_hours, line.on, line.output, line.field
    rise = output - line.previous_output
    rising = line.stays_on & (rise >= field("ramp_up") * step - TOLERANCE_MW)
    falling = line.stays_on & (-rise >= field("ramp_down") * step - TOLERANCE_MW)

    def next_period(flags: Flags) -> Flags:
        return np.hstack([flags[:, 1:], np.zeros_like(flags[:, :1])])

    if wants_less:
        above = output > field("p_min") + TOLERANCE_MW
        too_soon = on & (line.starts | (line.hours_held < field("min_up"))) & (field("min_up") > step)
        return {
            "ramp_down": above & falling,
            "ramp_up (for the next period)": above & next_period(rising),
            "min_up": too_soon,
            "p_min": on & ~above & ~too_soon,
        }
    room = on & (output < line.p_max - TOLERANCE_MW)
    rules = {
        "ramp_up": room & line.stays_on & (line.previous_output + field("ramp_up") * step < line.p_max),
        "ramp_down (for the next period)": room & next_period(falling),
        "ramp_up (only a fresh start reaches the next period's output)": ~on
        & next_period(line.starts & (output > field("p_min") + field("ramp_up") * step)),
        "ramp_down (only a stop leaves the last period's output)": line.stops
        & (line.previous_output > field("p_min") + field("ramp_down") * step),
        "startup_limit": (line.starts & (field("startup_limit") < line.p_max))
        | (~on & (field("startup_limit") < field("p_min"))),
        "shutdown_limit": next_period(line.stops) & (field("shutdown_limit") < line.p_max),
        "min_down": ~on & (line.stops | (line.hours_held < field("min_down"))) & (field("min_down") > step),
        "status or an outage": ~on
        & ((series_table(line.case.units, "status", on.shape[1]) == 0) | (line.p_max < field("p_min"))),
    }
    left_off = ~on & ~np.any(list(rules.values()), axis=0)
    return rules | {"p_min (running would overshoot demand, now or within min_up)": left_off}
