"""Whole solves: beside an idle feature, to a first schedule, with many scenarios, and over a year."""

from collections.abc import Callable
from functools import partial
from typing import Any

import fastucp
from bench.bound import with_dam
from bench.measuring import OPTIONS, is_chosen, say, system_cases, timed
from bench.page import percent, ratio, seconds, table
from fastucp import Bus, Case, Crew, Link, ReserveZone, Result, Storage, Unit

_FLEETS = (10, 100, 1000, 10_000)
_SHORT_LIMIT = 1.0
_LONG_LIMIT = 45.0


def _names(case: Case) -> list[str]:
    return [unit.name for unit in case.units]


def _linked(case: Case) -> dict[str, Any]:
    return {
        "demand": None,
        "buses": [Bus(name, demand=case.demand / 2) for name in "ab"],
        "units": [unit.replace(bus="ab"[k % 2]) for k, unit in enumerate(case.units)],
        "links": [Link("link", from_bus="a", to_bus="b", p_min=-1e9, p_max=1e9)],
    }


_IDLE: dict[str, Callable[[Case], dict[str, Any]]] = {
    "`shed_cost`": lambda case: {"shed_cost": 1e4},
    "zone": lambda case: {"reserve_zones": [ReserveZone("zone", units=_names(case), reserve=1)]},
    "crew": lambda case: {"crews": [Crew("crew", units=_names(case), max_starts=len(case.units) - 1)]},
    "store": lambda case: {
        "storage": [Storage("store", discharge_max=50, charge_max=50, level_max=100, discharge_cost=1e4)]
    },
    "`reserve_max`": lambda case: {"units": [unit.replace(reserve_max=1e4) for unit in case.units]},
    "dear unit": lambda case: {
        "units": [*case.units, Unit("dear", p_max=1e5, cost_linear=1e6, cost_fixed=1e7)]
    },
    "huge link": _linked,
}


def _runs(case: Case) -> list[tuple[float, Result]]:
    return [timed(partial(fastucp.solve, case, seed=seed)) for seed in range(min(OPTIONS.seeds, 3))]


def _worst(case: Case) -> tuple[float, float]:
    """The seconds, and the gap. One under the default target counts as that, since the solve stops there."""
    runs = _runs(case)
    return max(took for took, _ in runs), max(1e-4, *(result.gap for _, result in runs))


def _load_kernels() -> None:
    fastucp.solve(fastucp.generate(30, 12, buses=4, stores=1, ramp_scale=0.3, contingencies=True))
    fastucp.solve(fastucp.generate(30, ramp_scale=0.3))


def idle() -> str:
    _load_kernels()
    cells: dict[str, list[str]] = {name: [] for name in _IDLE}
    fleets = [units for units in _FLEETS if is_chosen(f"{units} units")]
    for case in map(fastucp.generate, fleets):
        fastucp.solve(case)
        plain_seconds, plain_gap = _worst(case)
        for name, changes in _IDLE.items():
            own_seconds, gap = _worst(case.replace(**changes(case)))
            cells[name].append(f"{ratio(own_seconds / plain_seconds)}, {ratio(gap / plain_gap)}")
    header = ["time and gap with an idle", *(f"{units:,} units" for units in fleets)]
    return table(header, [[name, *own] for name, own in cells.items()])


def _under_limit(case: Case) -> str:
    def solve() -> str:
        try:
            return f"gap {percent(fastucp.solve(case, time_limit=_SHORT_LIMIT).gap) or 'unknown'}"
        except fastucp.NoSolutionError:
            return "no schedule"

    took, outcome = timed(solve)
    return f"{seconds(took)} s, {outcome}"


def _in_full(case: Case) -> list[str]:
    gap = 2e-3 if case.periods > 1000 else 1e-4
    try:
        result = fastucp.solve(case, gap=gap, time_limit=_LONG_LIMIT)
    except fastucp.NoSolutionError:
        return [f"> {_LONG_LIMIT:g}", "", ""]
    return [seconds(result.history[0].seconds), seconds(result.seconds), percent(result.gap)]


def first_schedule() -> str:
    _load_kernels()
    generate = partial(fastucp.generate, seed=1)
    cases = {
        "300 units, 40 stores, 1,200 buses, N-1": partial(
            generate, 300, stores=40, buses=1200, contingencies=True
        ),
        "30 units, 168 periods, 10 stores": partial(generate, 30, 168, stores=10, wind=0.3),
        "the same with 100 stores": partial(generate, 30, 168, stores=100, wind=0.3),
        "a year of 40 units, a battery and a cyclic dam": partial(with_dam, 10),
        "10 scenarios of 50 units": partial(generate, 50, wind=0.3, scenarios=10),
        "the same with 50": partial(generate, 50, wind=0.3, scenarios=50),
    }
    rows = []
    for name, make in cases.items():
        if is_chosen(name):
            say(name)
            case = make()
            rows.append([name, *_in_full(case), _under_limit(case)])
    return table(["case", "first schedule, s", "seconds", "proven gap", "under a limit of 1 s"], rows)


def scenarios() -> str:
    """Those whose relaxation HiGHS takes minutes over, beside their scenarios one by one."""
    _load_kernels()
    rows = []
    for case in system_cases("markets/wind10-07-06", "markets/wind50", "markets/scenarios"):
        took, gap = _worst(case)
        apart = sum(fastucp.solve(case.scenario(each.name)).seconds for each in case.scenarios)
        name = case.name.partition("/")[2]
        rows.append(
            [name, len(case.scenarios), percent(gap), seconds(took), seconds(apart), ratio(took / apart)]
        )
    return table(
        ["system", "scenarios", "proven gap", "seconds", "one by one, s", "our time over that"], rows
    )
