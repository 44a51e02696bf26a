"""Rolling horizons and batches."""

import os
import statistics
from unittest import mock

import numpy as np

import fastucp
from bench.measuring import SEEDS, timed
from bench.page import percent, ratio, seconds, table
from fastucp.studies import rolling
from fastucp.studies.benchmark.measure import peak_mebibytes
from fastucp.studies.workers import local_processes

_ROLL = {"window": 48, "overlap": 24}


def studies() -> str:
    excesses = []
    for seed in SEEDS:
        week = fastucp.generate(50, 168, seed)
        excesses.append(fastucp.solve(week, **_ROLL).total_cost / fastucp.solve(week).total_cost - 1)
    with local_processes(1) as pool:
        year, singly, peak = pool.submit(_roll_a_year).result()
    cases = [fastucp.generate(100, seed=seed) for seed in range(200)]
    runs = [[_batch(cases, *each) for each in ((1, 1), (1, 2), (2, 2))] for _ in range(3)]
    pinned, one, two = (statistics.median(time for time, _ in kind) for kind in zip(*runs, strict=True))
    (_, alone), _, (_, shared) = runs[0]
    same = sum(np.array_equal(a.commitment, b.commitment) for a, b in zip(alone, shared, strict=True))
    rows = {
        "a week of 50 units, rolling, over solving it whole (worst of 5 fleets)": percent(max(excesses)),
        "a year of 100 units, rolling": f"{seconds(year)} s, {peak:.0f} MiB",
        "that time over the time of its windows solved singly": ratio(year / singly),
        "200 cases of 100 units, two workers on two cores": f"{seconds(two)} s",
        "the same held to one core": f"{seconds(pinned)} s, {ratio(pinned / two)} slower",
        "one worker, with a second core for its parent": f"{seconds(one)} s, {ratio(one / two)} slower",
        "schedules that are the same on one core and on two": same,
    }
    return table(["study", "measured"], rows.items())


def _batch(cases: list[fastucp.Case], workers: int, cores: int) -> tuple[float, list[fastucp.Result]]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        return timed(lambda: fastucp.solve_many(cases, workers=workers))
    finally:
        os.sched_setaffinity(0, allowed)


def _roll_a_year() -> tuple[float, float, float]:
    """Each window is also solved singly as it comes, so a drift in the machine's speed hits both alike."""
    case, singly, solve_whole = fastucp.generate(100, 8760), [], rolling.solve_whole
    fastucp.solve(fastucp.generate(100, 48))

    def solve_twice(window, settings):
        found = solve_whole(window, settings)
        singly.append(timed(lambda: fastucp.solve(window))[0])
        return found

    with mock.patch.object(rolling, "solve_whole", solve_twice):
        both, _ = timed(lambda: fastucp.solve(case, **_ROLL))
    return both - sum(singly), sum(singly), peak_mebibytes() or 0.0
