"""What `auto` loses without each of its stages. With `--systems`, some systems from there join in."""

import math
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import fastucp
from bench.measuring import pglib_case, say, system_cases, timed
from bench.page import percent, seconds, table
from fastucp.solvers.lagrangian.parameters import CUTS
from fastucp.solvers.search.parameters import ANNEALING, BEAM, RESTARTS, WALK

SEEDS = range(2)
REMOVALS: dict[str, tuple[object, dict[str, Any]]] = {
    "nothing": (BEAM, {}),
    "the beam": (BEAM, {"most_units": 0}),
    "cuts": (CUTS, {"most_rounds": 0}),
    "ramp prices": (ANNEALING.surrogate, {"ramp_prices": False}),
    "checks of moves": (ANNEALING.surrogate, {"most_rows_unchecked": 1000}),
    "the column pool": (ANNEALING, {"column_pool": False}),
    "focus": (ANNEALING, {"focused_share": 0.0}),
    "restarts": (RESTARTS, {"most_lines": 1}),
    "dives": (RESTARTS, {"dives": 0.0}),
    "the walk, until all else fails": (WALK, {"stints_a_repair": 0}),
}


@contextmanager
def _changed(tuning: object, values: dict[str, Any]) -> Iterator[None]:
    before = {name: vars(tuning)[name] for name in values}
    vars(tuning).update(values)
    try:
        yield
    finally:
        vars(tuning).update(before)


def _groups() -> dict[str, list[fastucp.Case]]:
    groups = {
        "Kazarlis 40 and 100": [fastucp.load(f"kazarlis{units}") for units in (40, 100)],
        "awkward": [fastucp.generate(40, min_output=0.9), fastucp.generate(70, ramp_scale=0.35)],
        "windy RTS-GMLC": [pglib_case("rts_gmlc/2020-04-03")],
        "network": list(system_cases("networks/ieee118")),
    }
    return {name: cases for name, cases in groups.items() if cases}


def _runs(cases: list[fastucp.Case]) -> list[tuple[str, float, fastucp.Result]]:
    """The name, seconds and result of each solve."""
    return [(case.name, *timed(partial(fastucp.solve, case, seed=seed))) for case in cases for seed in SEEDS]


def ablation() -> str:
    groups = _groups()
    fastucp.solve(groups["awkward"][1])  # loads the kernels
    results = {}
    for removed, change in REMOVALS.items():
        say(f"without {removed}")
        with _changed(*change):
            results[removed] = [_runs(cases) for cases in groups.values()]
    lowest: dict[str, float] = {}
    for name, _, result in (run for row in results.values() for runs in row for run in runs):
        lowest[name] = min(result.total_cost, lowest.get(name, math.inf))

    def cell(runs: list[tuple[str, float, fastucp.Result]]) -> str:
        excess = statistics.mean(result.total_cost / lowest[name] - 1 for name, _, result in runs)
        gap = statistics.mean(result.gap for _, _, result in runs)
        took = statistics.mean(time for _, time, _ in runs)
        return f"{percent(excess)}, gap {percent(gap)}, {seconds(took)} s"

    return table(["without", *groups], [[removed, *map(cell, row)] for removed, row in results.items()])
