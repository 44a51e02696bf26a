"""What `auto` loses without each of its stages. With `--systems`, the one-bus systems there join in."""

import math
import statistics
from dataclasses import replace
from functools import partial
from typing import Any

import fastucp
from bench.measuring import pglib_case, say, system_cases, timed
from bench.page import percent, seconds, table
from fastucp.solvers import auto
from fastucp.solvers.search.params import DEFAULTS, SearchParams
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

SEEDS = range(2)


def _changed(group: str, **values: Any) -> SearchParams:
    return replace(DEFAULTS, **{group: replace(getattr(DEFAULTS, group), **values)})


REMOVALS = {
    "nothing": DEFAULTS,
    "the beam": _changed("beam", most_units=0),
    "the walk, until all else fails": _changed("walk", stints_a_repair=0),
    "restarts": _changed("restarts", longest_stall=0),
    "grafts": _changed("restarts", graft_share=0.0),
    "the column pool": _changed("annealing", column_pool=False),
    "ramp prices": _changed("annealing", ramp_prices=False),
    "a trust region that adapts": _changed("annealing", narrowest_stretch=DEFAULTS.annealing.widest_stretch),
}


def _groups() -> dict[str, list[fastucp.Case]]:
    groups = {
        "16 and 100 units": [fastucp.generate(units, seed=seed) for units in (16, 100) for seed in range(2)],
        "Kazarlis": [fastucp.load(f"kazarlis{units}") for units in (40, 100)],
        "awkward": [fastucp.generate(90, min_output=0.9), fastucp.generate(70, ramp_scale=0.35)],
        "RTS-GMLC": [pglib_case(f"rts_gmlc/2020-{day}") for day in ("04-03", "07-06")],
        "outside systems": list(system_cases("one-bus")),
    }
    return {name: cases for name, cases in groups.items() if cases}


def _cost(case: fastucp.Case, seed: int, params: SearchParams) -> float:
    state = SolveState(case, Settings(seed=seed))
    with state.active():
        auto.solve(state, params)
    return state.result().total_cost


def _runs(cases: list[fastucp.Case], params: SearchParams) -> list[tuple[str, float, float]]:
    """The name, seconds and cost of each solve."""
    return [(case.name, *timed(partial(_cost, case, seed, params))) for case in cases for seed in SEEDS]


def ablation() -> str:
    groups = _groups()
    fastucp.solve(groups["awkward"][1])  # loads the kernels
    results = {}
    for removed, params in REMOVALS.items():
        say(f"without {removed}")
        results[removed] = [_runs(cases, params) for cases in groups.values()]
    lowest: dict[str, float] = {}
    for name, _, cost in (run for row in results.values() for runs in row for run in runs):
        lowest[name] = min(cost, lowest.get(name, math.inf))

    def cell(runs: list[tuple[str, float, float]]) -> str:
        excess = statistics.mean(cost / lowest[name] - 1 for name, _, cost in runs)
        return f"{percent(excess)} in {seconds(statistics.mean(time for _, time, _ in runs))} s"

    return table(["without", *groups], [[removed, *map(cell, row)] for removed, row in results.items()])
