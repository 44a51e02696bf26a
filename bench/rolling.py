"""Rolling runs against whole solves, on cases whose windows must leave something for later."""

from collections.abc import Callable

import numpy as np

import fastucp
from bench.measuring import is_chosen, system_cases, timed
from bench.page import percent, seconds, table

_ROLL = {"window": 48, "overlap": 24}
_MONTH = 720
_QUARTER = 2184


def _with_dam(case: fastucp.Case) -> fastucp.Case:
    """It could serve a fifth of demand, and all of its water comes in the middle third of the horizon."""
    power = case.demand.mean() / 5
    inflow = power * (np.arange(case.periods) * 3 // case.periods == 1)
    dam = fastucp.Storage("dam", discharge_max=power, level_max=inflow.sum() / 2, inflow=inflow, cyclic=True)
    return case.replace(storage=[*case.storage, dam])


_GENERATED: dict[str, Callable[[], fastucp.Case]] = {
    "a week of 50 units": lambda: fastucp.generate(50, 168),
    "a week of 100 units and 10 stores": lambda: fastucp.generate(100, 168, stores=10),
    "a week of 30 units with products": lambda: fastucp.generate(30, 168, products=True),
    "a week of 30 units in 5 scenarios": lambda: fastucp.generate(30, 168, wind=0.2, scenarios=5),
    "a week of 40 units under a CO2 cap": lambda: fastucp.generate(40, 168, co2_cap=0.9),
    "a month of 40 units under a CO2 cap": lambda: fastucp.generate(40, _MONTH, co2_cap=0.9),
    "a quarter of 40 units with a cyclic dam": lambda: _with_dam(fastucp.generate(40, _QUARTER, stores=1)),
}


def rolling() -> str:
    cases = {name: make() for name, make in _GENERATED.items() if is_chosen(name)}
    cases |= {case.name: case for case in system_cases("long/")}
    fastucp.solve(fastucp.generate(20, 72, stores=1), **_ROLL)  # loads the kernels
    rows = []
    for name, case in cases.items():
        whole_seconds, whole = timed(lambda case=case: fastucp.solve(case))
        rolled_seconds, rolled = timed(lambda case=case: fastucp.solve(case, **_ROLL))
        quality = rolled.total_cost / whole.total_cost - 1, rolled.gap, whole.gap
        rows.append([name, *map(percent, quality), seconds(rolled_seconds), seconds(whole_seconds)])
    header = ["rolling cost over whole", "proven gap, rolling", "whole", "rolling, s", "whole, s"]
    return table(["case", *header], rows)
