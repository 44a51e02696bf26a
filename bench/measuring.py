"""What the sections share: timing, and the costs to measure against."""

import json
import re
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import fastucp
from bench.page import ratio
from fastucp.solvers.settings import Method
from fastucp.studies.benchmark.comparison import Plan, compare
from fastucp.studies.benchmark.log import Log
from fastucp.studies.benchmark.measure import Measurement
from fastucp.studies.benchmark.suite import BEST_KNOWN_FILE, folder_files, suite_files


@dataclass
class Options:
    """What the flags of `bench.figures` set."""

    seeds: int = 5
    seconds_for_seeds: float = 120.0
    peer_limit: float = 30.0
    systems: Path | None = None
    rts_gmlc: Path | None = None
    egret: Path | None = None
    against: Path | None = None
    only: str = ""
    log: Log = field(default_factory=lambda: Log(None))


OPTIONS = Options()
# docs/benchmarks.md says where these come from.
BEST_KNOWN = {
    "simon10": 83_350.08,
    "kazarlis10": 563_937.69,
    "kazarlis20": 1_123_297.43,
    "kazarlis40": 2_242_595.75,
    "kazarlis60": 3_359_955.26,
    "kazarlis80": 4_480_326.46,
    "kazarlis100": 5_597_770.83,
    "rts_gmlc/2020-01-27": 1_230_475.37,
    "rts_gmlc/2020-07-06": 3_729_194.93,
    "ca/2014-09-01_reserves_3": 48_407.91,
    "ferc/2015-01-01_hw": 41_483_157.11,
}


def outside_best_known() -> dict[str, float | None]:
    """By the name of each file in the folder of `--systems`."""
    if OPTIONS.systems is None:
        return {}
    listed = json.loads((OPTIONS.systems / BEST_KNOWN_FILE).read_text(encoding="utf-8"))
    return {name: entry["cost"] for name, entry in listed.items()}


def over_best_known(name: str, cost: float | None) -> float | None:
    best = BEST_KNOWN.get(name) or outside_best_known().get(name)
    return cost / best - 1 if cost and best else None


def system_cases(*beginnings: str) -> Iterator[fastucp.Case]:
    """The outside systems that have an entry among the best known, and whose names begin so."""
    files = folder_files(OPTIONS.systems) if OPTIONS.systems else {}
    for beginning in beginnings:
        for name in outside_best_known():
            if name.startswith(beginning) and name in files and is_chosen(name):
                yield fastucp.load(files[name]).replace(name=name)


def is_chosen(name: str) -> bool:
    return re.search(OPTIONS.only, name) is not None


def speed_up(peer: Measurement) -> str:
    """A floor if HiGHS was stopped before it matched the cost."""
    return "> " * (peer.seconds_to_match is None) + ratio(peer.speed_up or 0)


def pglib_case(name: str) -> fastucp.Case:
    return fastucp.load(suite_files(name)[name]).replace(name=name)


def compared(case: fastucp.Case, *methods: Method, log: Log | None = None, **plan: Any) -> list[Measurement]:
    """As `fastucp bench` does it: each method in a fresh process."""
    limits = {"peer_seconds": OPTIONS.peer_limit, "seconds_for_seeds": OPTIONS.seconds_for_seeds}
    return compare(case, Plan(methods, range(OPTIONS.seeds), **limits | plan), log or OPTIONS.log, say)


def measured(case: fastucp.Case, *methods: Method, **plan: Any) -> list[Measurement]:
    """Like `compared`, where no method may fail."""
    found = compared(case, *methods, **plan)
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
