"""Rolling horizons, batches, and the time to start."""

import os
import statistics
import subprocess
import sys
import tempfile
from unittest import mock

import numpy as np

import fastucp
from bench.measuring import SEEDS, median_seconds, timed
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
    (one, alone), (two, shared) = (timed(lambda n=n: fastucp.solve_many(cases, workers=n)) for n in (1, 2))
    same = sum(np.array_equal(a.commitment, b.commitment) for a, b in zip(alone, shared, strict=True))
    rows = {
        "a week of 50 units, rolling, over solving it whole (worst of 5 fleets)": percent(max(excesses)),
        "a year of 100 units, rolling": f"{seconds(year)} s, {peak:.0f} MiB",
        "that time over the time of its windows solved singly": ratio(year / singly),
        "200 cases of 100 units, one worker": f"{seconds(one)} s",
        "the same on two workers": f"{seconds(two)} s, {ratio(one / two)} faster",
        "schedules that are the same in both": same,
    }
    return table(["study", "measured"], rows.items())


def _roll_a_year() -> tuple[float, float, float]:
    case, windows, solve_whole = fastucp.generate(100, 8760), [], rolling.solve_whole
    fastucp.solve(fastucp.generate(100, 48))
    year, _ = timed(lambda: fastucp.solve(case, **_ROLL))
    peak = peak_mebibytes() or 0.0

    def recorded(window, settings):
        windows.append(window)
        return solve_whole(window, settings)

    with mock.patch.object(rolling, "solve_whole", recorded):
        fastucp.solve(case, **_ROLL)
    return year, sum(timed(lambda each=each: fastucp.solve(each))[0] for each in windows), peak


def start_up() -> str:
    def command(*words: str) -> None:
        line = [sys.executable, "-m", "fastucp", *words]
        subprocess.run(line, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, capture_output=True)

    firsts = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            firsts.append(timed(lambda: command("solve", "simon10"))[0])
            later = median_seconds(lambda: command("solve", "simon10"), 5)
            helping = median_seconds(lambda: command("--help"), 5)
    rows = {
        "`fastucp solve simon10`, first run, with compiling": statistics.median(firsts),
        "the same, later runs": later,
        "`fastucp --help`": helping,
    }
    return table(["command", "seconds"], [[name, seconds(time)] for name, time in rows.items()])
