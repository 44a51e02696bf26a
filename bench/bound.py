"""The Lagrangian bound alone: as a case grows tenfold, and as convex-hull prices."""

from collections.abc import Callable

import fastucp
from bench.measuring import is_chosen, timed
from bench.page import ratio, seconds, table
from fastucp import Case, Storage
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState


def with_dam(size: int) -> Case:
    case = fastucp.generate(40, 876 * size, wind=0.2, stores=1)
    power = case.demand.mean() / 6
    dam = Storage("dam", discharge_max=power, level_max=1000 * power, inflow=power / 3, cyclic=True)
    return case.replace(storage=[*case.storage, dam])


_GROWING: dict[str, Callable[[int], Case]] = {
    "units, from 1,000": lambda size: fastucp.generate(1000 * size),
    "periods, from 876, with a cyclic dam": with_dam,
    "stores, from 10, over 168 periods": lambda size: fastucp.generate(30, 168, stores=10 * size, wind=0.3),
    "scenarios, from 10": lambda size: fastucp.generate(50, wind=0.3, scenarios=10 * size),
}


def _measured(case: Case) -> tuple[float, LagrangianDual]:
    state = SolveState(case, Settings(threads=1, gap=0.0))
    dual = LagrangianDual(state)
    return timed(lambda: raise_bound(state, dual))[0], dual


def _growth() -> str:
    rows = []
    for name, make in _GROWING.items():
        if is_chosen(name):
            (small_seconds, small), (large_seconds, large) = (_measured(make(size)) for size in (1, 10))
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
    return "\n\n".join([_growth(), _hull_prices()])
