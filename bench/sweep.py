"""The default method on generated fleets with awkward traits, to find where it is slow or poor.

Nothing is known of these cases beforehand, so a schedule is judged by its proven gap, and by how far it
lies over the cheapest that any seed found.
"""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import fastucp
from bench.measuring import say
from bench.page import percent, seconds, table

TRAITS: dict[str, dict[str, Any]] = {
    "none": {},
    "`p_min` 70% of `p_max`": {"min_output": 0.7},
    "`p_min` 90% of `p_max`": {"min_output": 0.9},
    "ramps a third as fast": {"ramp_scale": 0.35},
    "minimum times three times as long": {"min_time_scale": 3},
    "identical units": {"identical": True},
    "no reserve": {"reserve_share": 0},
    "reserve limited by ramps": {"reserve_rule": "ramp_limited"},
    "much wind": {"wind": 0.7},
    "solar that must be taken": {"solar": 0.6, "must_take": 0.8},
    "a week": {"periods": 168},
    "quarter-hours": {"periods": 96, "period_minutes": 15},
    "five-minute periods": {"periods": 288, "period_minutes": 5},
}
MIXED = "three of those at once"
SIZES = (25, 70, 200)
SEEDS = range(2)


class Outcome(NamedTuple):
    """The worst of the seeds on one case."""

    over_cheapest: float
    gap: float
    seconds: float


def cases_with(trait: str, first_seed: int = 100) -> list[fastucp.Case]:
    if trait != MIXED:
        return [fastucp.generate(units, seed=first_seed + units, **TRAITS[trait]) for units in SIZES]
    random = np.random.default_rng(first_seed)
    single_day = [options for options in TRAITS.values() if options and "periods" not in options]
    cases = []
    for number, units in enumerate(2 * SIZES):
        drawn = random.choice(len(single_day), 3, replace=False)
        options = {key: value for index in drawn for key, value in single_day[index].items()}
        cases.append(fastucp.generate(units, seed=first_seed + number, **options))
    return cases


def _outcome(case: fastucp.Case) -> Outcome:
    results = [fastucp.solve(case, seed=seed) for seed in SEEDS]
    costs = [result.total_cost for result in results]
    gap = max(result.gap or 0.0 for result in results)
    return Outcome(max(costs) / min(costs) - 1, gap, max(result.seconds for result in results))


def _row(name: str, outcomes: Sequence[Outcome]) -> list[object]:
    over, gaps, times = zip(*outcomes, strict=True)
    shares = [max(over), statistics.median(gaps), max(gaps)]
    return [
        name,
        len(outcomes),
        *map(percent, shares),
        seconds(statistics.median(times)),
        seconds(max(times)),
    ]


def as_table(outcomes: Mapping[str, Sequence[Outcome]]) -> str:
    header = ["trait", "fleets", "worst over cheapest seed", "median gap", "worst gap", "median s", "worst s"]
    every = [outcome for some in outcomes.values() for outcome in some]
    return table(header, [*(_row(*each) for each in outcomes.items()), _row("all", every)])


def sweep() -> str:
    fastucp.solve(fastucp.generate(30, ramp_scale=0.5))  # loads the kernels
    outcomes = {}
    for trait in (*TRAITS, MIXED):
        say(f"trait: {trait}")
        outcomes[trait] = [_outcome(case) for case in cases_with(trait)]
    return as_table(outcomes)


if __name__ == "__main__":
    print(sweep())
