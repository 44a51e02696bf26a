"""One dispatch: against HiGHS where there is nothing to commit, and as a case grows tenfold."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import highspy
import numpy as np

import fastucp
from bench.measuring import OPTIONS, is_chosen, median_seconds, timed
from bench.page import ratio, seconds, table
from fastucp import Bus, Case, Link, ReserveZone, Storage, Unit

_REPEATS = 3


def _linear(case: Case) -> Case:
    """With nothing to commit and no curvature, so that it is an LP."""
    changes = {"status": 1, "p_min": 0, "cost_quadratic": 0, "initial_hours": 99, "initial_output": None}
    return case.replace(units=[unit.replace(**changes) for unit in case.units], shed_cost=5000)


def _periods(size: int) -> Case:
    case = _linear(fastucp.generate(20, 876 * size, stores=1))
    power = case.demand.mean() / 10
    dam = Storage("dam", discharge_max=power, level_max=1000 * power, inflow=power / 3, cyclic=True)
    return case.replace(storage=[*case.storage, dam])


def _zones(size: int) -> Case:
    case = _linear(fastucp.generate(60 * size))
    pairs = zip(case.units[::2], case.units[1::2], strict=True)
    zones = [ReserveZone(a.name, units=[a.name, b.name], reserve=0.1 * a.p_max) for a, b in pairs]
    return case.replace(reserve_zones=zones)


def _islands(size: int) -> Case:
    random = np.random.default_rng(0)
    names = [f"b{k}" for k in range(30 * size)]
    return Case(
        buses=[Bus(name, demand=random.uniform(20, 100, 24)) for name in names],
        units=[
            Unit(f"{name}-{ramp}", bus=name, p_max=100, cost_linear=cost, ramp_up=ramp, status=1)
            for name in names
            for cost, ramp in ((random.uniform(10, 20), 30), (40, 100))
        ],
        links=[
            Link(name, from_bus=name, to_bus=names[k - 1], p_min=-10, p_max=10)
            for k, name in enumerate(names)
        ],
    )


_GROWING: dict[str, Callable[[int], Case]] = {
    "units, from 100": lambda size: _linear(fastucp.generate(100 * size)),
    "periods, from 876, with a cyclic dam": _periods,
    "stores, from 10, over 168 periods": lambda size: _linear(
        fastucp.generate(30, 168, stores=10 * size, wind=0.3)
    ),
    "zones of two units, from 30": _zones,
    "linked islands, from 30": _islands,
}


def _highs_seconds(case: Case) -> float:
    highs = highspy.Highs()
    for option, value in (("output_flag", False), ("solve_relaxation", True)):
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        case.save(path := Path(folder, "model.mps"))
        highs.readModel(str(path))
    return timed(highs.run)[0]


def _our_seconds(case: Case) -> float:
    return median_seconds(lambda: fastucp.solve(case), _REPEATS)


def dispatch() -> str:
    fastucp.solve(_linear(fastucp.generate(6, 4, buses=4, stores=1)))  # loads the kernels
    rows = []
    for name, make in _GROWING.items():
        if is_chosen(name):
            small, large = make(1), make(10)
            ours = _our_seconds(large)
            rows.append(
                [
                    f"ten times the {name}",
                    seconds(ours),
                    ratio(ours / _our_seconds(small)),
                    ratio(ours / _highs_seconds(large)),
                ]
            )
    for name in ("long/seasonal.json", "pypsa/scigrid-de.nc"):
        if OPTIONS.systems and is_chosen(name):
            ours = _our_seconds(case := fastucp.load(OPTIONS.systems / name))
            rows.append([name, seconds(ours), "", ratio(ours / _highs_seconds(case))])
    return table(["case", "seconds", "over the smaller case's", "over HiGHS's"], rows)
