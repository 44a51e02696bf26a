"""What the sections share: timing, and the costs to measure against."""

import statistics
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import fastucp
from bench.page import ratio
from fastucp.studies.benchmark.comparison import Plan, compare
from fastucp.studies.benchmark.log import Log
from fastucp.studies.benchmark.measure import Measurement
from fastucp.studies.benchmark.suite import suite_files

SEEDS = range(5)
# docs/benchmarks.md says where these come from.
BEST_KNOWN = {
    "simon10": 83_350.08,
    "kazarlis10": 563_937.69,
    "kazarlis20": 1_123_297.43,
    "kazarlis40": 2_242_595.75,
    "kazarlis60": 3_359_955.26,
    "kazarlis80": 4_480_326.46,
    "kazarlis100": 5_597_770.83,
    "fleet20": 1_225_165.02,
    "fleet100": 6_008_104.64,
    "fleet1000": 59_904_990.42,
    "rts_gmlc/2020-01-27": 1_230_475.37,
    "rts_gmlc/2020-07-06": 3_729_194.93,
    "ca/2014-09-01_reserves_3": 48_407.91,
    "ferc/2015-01-01_hw": 41_483_157.11,
}


def over_best_known(name: str, cost: float | None) -> float | None:
    return cost / BEST_KNOWN[name] - 1 if cost and name in BEST_KNOWN else None


def speed_up(peer: Measurement) -> str:
    """A floor if HiGHS was stopped before it matched the cost."""
    return "> " * (peer.seconds_to_match is None) + ratio(peer.speed_up or 0)


def pglib_case(name: str) -> fastucp.Case:
    return fastucp.load(suite_files(name)[name]).replace(name=name)


def own_cases(files: Sequence[Path], most_units: int) -> list[fastucp.Case]:
    cases = [case for file in files if len((case := fastucp.load(file)).units) <= most_units]
    return sorted(cases, key=lambda case: len(case.units))


def measured(case: fastucp.Case, *methods: str, log: Log | None = None, **plan: Any) -> list[Measurement]:
    """As `fastucp bench` does it: each method in a fresh process."""
    found = compare(case, Plan(methods, SEEDS, **plan), log or Log(None), say)
    for failure in (each for each in found if each.error):
        raise RuntimeError(f"{case.name}, {failure.method}: {failure.error}")
    return found


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    outcome = work()
    return time.perf_counter() - began, outcome


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    return statistics.median(timed(work)[0] for _ in range(repeats))
