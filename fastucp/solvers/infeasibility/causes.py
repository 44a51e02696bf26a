"""What the schedule that comes closest still misses, in one line: the periods, the rule and the MW."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Records
from fastucp.kernels.rows import (
    BALANCE_ROW,
    CREW_ROW,
    LINE_ROW,
    RESERVE_ROW,
    STORE_ROW,
    Rows,
)
from fastucp.model.case import Case, series_table
from fastucp.model.stamps import name_period, name_times
from fastucp.model.timeline import Timeline
from fastucp.model.wording import name_some
from fastucp.solvers.infeasibility.pockets import explain_overloads
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW
from fastucp.solvers.infeasibility.rules import RULE_KINDS, explain_rules
from fastucp.solvers.infeasibility.scenarios import name_scenarios, sharing
from fastucp.solvers.infeasibility.store_levels import name_missed_level
from fastucp.solvers.infeasibility.wording import cure, name_island, name_units
from fastucp.solvers.problem.data import ProblemData

if TYPE_CHECKING:
    from fastucp.solvers.milp.formulation import Solution

_KINDS = ("reserve is short", "supply is short of demand", "supply is over demand")
_CURES = ("reserve_shortfall_cost", "shed_cost", "surplus_cost")


def explain_shortfall(
    case: Case, commitment: Commitment, output: Floats, shortfall: Floats, opening: str
) -> str:
    """On one bus. `shortfall` is (3, periods): MW of reserve missing, of supply missing, and in excess."""
    misses = "; ".join(_system_misses(case, shortfall))
    return f"{opening}: {misses}{_held_back(case, commitment, output, shortfall)}{_cures(case, shortfall)}"


def explain_misses(case: Case, data: ProblemData, closest: Solution, rows: Rows, opening: str) -> str:
    """`closest` is the solution of a least shortfall, and `rows` are its rows."""
    table = rows.table[: len(closest.missed)].copy()
    missed = np.where(np.isinf(table["penalty"]) & (table["kind"] != STORE_ROW), closest.missed, 0.0)
    missed[np.abs(missed) <= _least_miss(case)] = 0.0
    is_rule = np.isin(table["kind"], RULE_KINDS)
    if missed[~is_rule].any() or closest.level_missed.max(initial=0.0) > _least_miss(case):
        missed[is_rule] = 0.0  # they gave way first, and may not be to blame at all
    if data.scenarios is None:
        return f"{opening}: {_explain_scenario(case, data, closest, table, missed)}"

    cases, parts = data.scenarios.cases, data.scenarios.parts
    total = np.bincount(table["scenario"], np.abs(missed), len(cases))
    total = total + closest.level_missed.reshape(len(cases), -1).sum(axis=1)
    worst, *others = np.argsort(-total, kind="stable").tolist()
    table["owner"] -= worst * data.scenarios.owners[table["kind"]]
    tables = {
        key: np.split(getattr(closest, key), len(cases))[worst]
        for key in ("on", "commitment", "level_missed")
    }
    closest = closest._replace(output=closest.output[data.scenarios.resources[worst]], **tables)
    own = table["scenario"] == worst
    cause = _explain_scenario(cases[worst], parts[worst], closest, table[own], missed[own])
    others = [number for number in others if total[number] > _least_miss(case)]
    also = f". It misses in {name_scenarios(case, others)} too" if others else ""
    return f"{opening} in {name_scenarios(case, [worst])}: {cause}{also}{sharing(case, data.scenarios)}"


def _explain_scenario(
    case: Case, data: ProblemData, closest: Solution, table: Records, missed: Floats
) -> str:
    reserve = _by_owner(table, missed, RESERVE_ROW, case.periods)
    balance = _by_owner(table, missed, BALANCE_ROW, case.periods)
    short = np.maximum(balance, 0.0)
    over = short - balance
    shortfall = np.array([reserve[0], short.sum(axis=0), over.sum(axis=0)])
    islands = [
        name_island(case, np.isin(data.island, np.flatnonzero(mw.any(axis=1)))) for mw in (short, over)
    ]
    overloaded = (table["kind"] == LINE_ROW) & (missed > 0)
    misses = [
        *_system_misses(case, shortfall, ("", *islands)),
        *_group_misses(case, reserve[1:], _by_owner(table, missed, CREW_ROW, case.periods)),
        *_store_misses(case, closest.level_missed),
        *explain_overloads(case, table[overloaded], missed[overloaded]),
        *explain_rules(case, table, missed),
    ]
    output = closest.output[: data.first_store] / np.maximum(closest.on, 0.5) * closest.commitment
    own = slice(len(case.units))
    held_back = _held_back(case, closest.commitment[own], output[own], shortfall) if shortfall.any() else ""
    also = ["shed_cost"] * bool(overloaded.any() or closest.level_missed.any())
    return f"{'; '.join(misses)}{held_back}{_cures(case, shortfall, *also)}"


def _least_miss(case: Case) -> float:
    return 0.01 * TOLERANCE_MW / case.periods


def _by_owner(table: Records, missed: Floats, kind: int, periods: int) -> Floats:
    """The misses of one kind of row, as (owners, periods)."""
    chosen = table["kind"] == kind
    misses = np.zeros((table["owner"][chosen].max(initial=0) + 1, periods))
    misses[table["owner"][chosen], table["period"][chosen]] = missed[chosen]
    return misses


def _system_misses(case: Case, shortfall: Floats, places: tuple[str, ...] = ("", "", "")) -> Iterator[str]:
    for kind, place, mw in zip(_KINDS, places, shortfall, strict=True):
        if (missed := mw > min(TOLERANCE_MW / case.periods, 0.5 * shortfall.max())).any():
            yield f"{kind}{place} in {name_times(case, missed)} ({mw[missed].sum():,.6g} MW in all)"


def _group_misses(case: Case, zones: Floats, crews: Floats) -> Iterator[str]:
    for k in np.flatnonzero(zones.any(axis=1)).tolist():
        yield (
            f"the reserve of zone {case.reserve_zones[k].name} is short in {name_times(case, zones[k] > 0)} "
            f"({zones[k].sum():,.6g} MW in all; the zone has no shortfall_cost)"
        )
    for k in np.flatnonzero(crews.any(axis=1)).tolist():
        crew = case.crews[k]
        yield (
            f"crew {crew.name} must start more of {name_some(crew.units)} than its max_starts of "
            f"{crew.max_starts} in {name_times(case, crews[k] > 0)}"
        )


def _store_misses(case: Case, level_missed: Floats) -> Iterator[str]:
    for k in np.flatnonzero(level_missed.max(axis=1) > _least_miss(case)).tolist():
        t = int(level_missed[k].argmax())
        yield f"{name_missed_level(case, k, t)} ({level_missed[k, t] * case.period_hours:,.6g} MWh short)"


def _cures(case: Case, shortfall: Floats, *also: str) -> str:
    keys = [key for key, mw in zip(_CURES, shortfall, strict=True) if mw.max() > _least_miss(case)]
    return cure(case, *keys, *also)


def _held_back(case: Case, commitment: Commitment, output: Floats, shortfall: Floats) -> str:
    """The rules that hold units back in the period of the worst miss."""
    kind, t = (int(index) for index in np.unravel_index(shortfall.argmax(), shortfall.shape))
    rules = _binding_rules(Timeline(case, commitment, output), wants_less=kind == 2)
    limits = [
        f"{rule} holds {name_units(case, held[:, t])}" for rule, held in rules.items() if held[:, t].any()
    ]
    return f". In {name_period(case, t)}, {'; '.join(limits)}" if limits else ""


def _binding_rules(line: Timeline, wants_less: bool) -> dict[str, Flags]:
    step = line.case.period_hours
    on = line.on
    output = line.output
    field = line.field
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
