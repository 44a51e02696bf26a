"""What `auto` loses without each of its stages."""

import math
import statistics
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

import fastucp
from bench.measuring import pglib_case, say
from bench.page import percent, seconds, table
from fastucp.solvers.lagrangian import dual as pricing
from fastucp.solvers.search import beam
from fastucp.solvers.search import neighbourhoods as sampler
from fastucp.solvers.search import restarts as search


def _without_column_pool(wanted, value, column_pool, *rest, guide=sampler.Guide):
    return guide(wanted, value, np.zeros_like(column_pool), *rest)


def _rounding(prices, random, _):
    return prices.draw_commitment(random)


_REMOVALS = {
    "nothing": nullcontext(),
    "the beam": patch.object(beam, "_MOST_UNITS", 0),
    "annealing, past a first schedule": patch(
        "fastucp.solvers.solve_state.SolveState.gap_proven", lambda run: run.best
    ),
    "further restarts": patch.object(search, "_NARROW_GAP", math.inf),
    "dives": patch.object(search, "dive", _rounding),
    "moves from the bundle": patch.object(sampler, "Guide", _without_column_pool),
    "prices from a sample": patch.object(pricing, "_FEWEST_UNITS_TO_SAMPLE", math.inf),
}


def ablation() -> str:
    groups = {
        "16 units": [fastucp.generate(16, seed=seed) for seed in range(8)],
        "100 units": [fastucp.generate(100, seed=seed) for seed in range(8)],
        "Kazarlis": [fastucp.load(f"kazarlis{units}") for units in (40, 60, 80, 100)],
        "RTS-GMLC": [pglib_case(f"rts_gmlc/2020-{day}") for day in ("01-27", "04-03", "07-06", "11-25")],
        "10,000 units": [fastucp.generate(10_000)],
    }
    results, lowest = {}, {}
    fastucp.solve(groups["RTS-GMLC"][0])  # loads every kernel but the beam's
    for removed, removal in _REMOVALS.items():
        say(f"without {removed}")
        with removal:
            for group, cases in groups.items():
                fastucp.solve(cases[0])
                solved = [fastucp.solve(case, seed=seed) for case in cases for seed in range(3)]
                results[removed, group] = [(each.case.name, each.total_cost, each.seconds) for each in solved]
                for name, cost, _ in results[removed, group]:
                    lowest[name] = min(cost, lowest.get(name, cost))

    def cell(solved: list[tuple[str, float, float]]) -> str:
        excess = statistics.mean(cost / lowest[name] - 1 for name, cost, _ in solved)
        return f"{percent(excess)} in {seconds(statistics.mean(time for *_, time in solved))} s"

    rows = [[removed, *(cell(results[removed, group]) for group in groups)] for removed in _REMOVALS]
    return table(["without", *groups], rows)
