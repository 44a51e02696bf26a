"""Rolling horizons, whole years and batches."""

import os
import statistics

import numpy as np

import fastucp
from bench.measuring import timed
from bench.page import percent, ratio, seconds, table
from fastucp.studies.benchmark.measure import peak_mebibytes
from fastucp.studies.workers import local_processes

_ROLL = {"window": 48, "overlap": 24}
_YEAR = 8760
_BATCH = 200


def studies() -> str:
    return table(["study", "measured"], (_year() | _batches()).items())


def _year() -> dict[str, str]:
    def in_new_process(**keywords: int) -> tuple[float, float, float | None, float]:
        with local_processes(1) as pool:
            return pool.submit(_solve_a_year, _YEAR, keywords).result()

    rolling_seconds, rolling_cost, _, rolling_peak = in_new_process(**_ROLL)
    whole_seconds, whole_cost, gap, whole_peak = in_new_process()
    return {
        "a year of 100 units, rolling": f"{seconds(rolling_seconds)} s, {rolling_peak:.0f} MiB",
        "that year whole": f"{seconds(whole_seconds)} s, {whole_peak:.0f} MiB, gap {percent(gap)}",
        "its cost over the rolling run's": percent(whole_cost / rolling_cost - 1),
    }


def _solve_a_year(periods: int, keywords: dict[str, int]) -> tuple[float, float, float | None, float]:
    case = fastucp.generate(100, periods)
    fastucp.solve(fastucp.generate(100, 48), gap=0)  # loads the kernels
    took, result = timed(lambda: fastucp.solve(case, **keywords))
    return took, result.total_cost, result.gap, peak_mebibytes() or 0.0


def _batches() -> dict[str, object]:
    cases = [fastucp.generate(100, seed=seed) for seed in range(_BATCH)]
    runs = [[_batch(cases, *each) for each in ((1, 1), (1, 2), (2, 2))] for _ in range(3)]
    pinned, one, two = (statistics.median(time for time, _ in kind) for kind in zip(*runs, strict=True))
    (_, alone), _, (_, shared) = runs[0]
    same = sum(np.array_equal(a.commitment, b.commitment) for a, b in zip(alone, shared, strict=True))
    return {
        f"{_BATCH} cases of 100 units, two workers on two cores": f"{seconds(two)} s",
        "the same held to one core": f"{seconds(pinned)} s, {ratio(pinned / two)} slower",
        "one worker, with a second core for its parent": f"{seconds(one)} s, {ratio(one / two)} slower",
        "schedules that are the same on one core and on two": same,
    }


def _batch(cases: list[fastucp.Case], workers: int, cores: int) -> tuple[float, list[fastucp.Result]]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        return timed(lambda: fastucp.solve_many(cases, workers=workers))
    finally:
        os.sched_setaffinity(0, allowed)
