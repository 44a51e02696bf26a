"""The Lagrangian bound alone: beside an idle feature, as a case grows tenfold, and as convex-hull prices."""

from collections.abc import Callable
from typing import Any

import fastucp
from bench.measuring import is_chosen, median_seconds, timed
from bench.page import ratio, seconds, table
from fastucp import Bus, Case, Crew, Link, ReserveZone, Storage, Unit
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

_REPEATS = 5
_FLEETS = (20, 100, 1000, 10_000)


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


def _with_dam(size: int) -> Case:
    case = fastucp.generate(40, 876 * size, wind=0.2, stores=1)
    power = case.demand.mean() / 6
    dam = Storage("dam", discharge_max=power, level_max=1000 * power, inflow=power / 3, cyclic=True)
    return case.replace(storage=[*case.storage, dam])


_GROWING: dict[str, Callable[[int], Case]] = {
    "units, from 1,000": lambda size: fastucp.generate(1000 * size),
    "periods, from 876, with a cyclic dam": _with_dam,
    "stores, from 10, over 168 periods": lambda size: fastucp.generate(30, 168, stores=10 * size, wind=0.3),
    "scenarios, from 10": lambda size: fastucp.generate(50, wind=0.3, scenarios=10 * size),
}


def _measured(case: Case, best: Any = None, repeats: int = _REPEATS) -> tuple[float, LagrangianDual]:
    """The seconds of the dual, with cuts if they have a `best` schedule to aim at."""
    state = SolveState(case, Settings(threads=1, gap=0.0))
    duals = []

    def work() -> None:
        state.best, state.bound = best, -float("inf")
        raise_bound(state, dual := LagrangianDual(state))
        duals[:] = [tighten_bound(state, dual)]

    return median_seconds(work, repeats), duals[0]


def _idle_features() -> str:
    cells: dict[str, list[str]] = {name: [] for name in _IDLE}
    fleets = [units for units in _FLEETS if is_chosen(f"{units} units")]
    for units in fleets:
        case = fastucp.generate(units)
        best = SolveState(case, Settings()).offer(fastucp.solve(case).commitment)
        plain_seconds, plain = _measured(case, best)
        for name, changes in _IDLE.items():
            own_seconds, own = _measured(case.replace(**changes(case)), best)
            gaps = (best.cost - own.bound) / (best.cost - plain.bound)
            cells[name].append(f"{ratio(own_seconds / plain_seconds)}, {ratio(gaps)}")
    header = ["time and gap with an idle", *(f"{units:,} units" for units in fleets)]
    return table(header, [[name, *own] for name, own in cells.items()])


def _growth() -> str:
    rows = []
    for name, make in _GROWING.items():
        if is_chosen(name):
            (small_seconds, small), (large_seconds, large) = (
                _measured(make(size), None, 1) for size in (1, 10)
            )
            steps = f"{small.rounds}, {large.rounds}"
            rows.append([name, seconds(large_seconds), ratio(large_seconds / small_seconds), steps])
    return table(["ten times the", "seconds", "over the smaller case's", "steps of each"], rows)


def _hull_prices() -> str:
    cases = {
        "kazarlis100": lambda: fastucp.load("kazarlis100"),
        "1,000 units": lambda: fastucp.generate(1000),
        "100 units with products": lambda: fastucp.generate(100, products=True),
        "100 units on 60 buses": lambda: fastucp.generate(100, buses=60),
    }
    rows = []
    for name, make in cases.items():
        if is_chosen(name):
            case = make()
            own = timed(lambda case=case: fastucp.convex_hull_prices(case))[0]  # type: ignore[misc]
            rows.append([name, seconds(own), ratio(own / fastucp.solve(case).seconds)])
    return table(["convex-hull prices of", "seconds", "over a solve's"], rows)


def bound() -> str:
    fastucp.solve(fastucp.generate(12, 8, buses=4, stores=1, products=True))  # loads the kernels
    return "\n\n".join([_idle_features(), _growth(), _hull_prices()])
