"""Timing one method on one case. It runs in a fresh process, so the peak memory is its own."""

import math
import re
import statistics
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fastucp.api import solve
from fastucp.errors import Error
from fastucp.model.case import Case
from fastucp.model.features import features
from fastucp.solvers.settings import Method, method_name
from fastucp.studies.synthetic import generate

PEER, LP, LP_FIX = "highs", "lp", "lp-fix"
PEERS = (LP, LP_FIX, PEER)  # in the order in which they run

_MOST_SECONDS_TO_REPEAT = 5.0


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One method on one case: the median time and the worst cost and gap over the seeds."""

    case: str
    units: int
    periods: int
    method: str
    seeds: int
    seconds: float | None = None
    slowest_seconds: float | None = None
    cost: float | None = None
    best_cost: float | None = None
    gap: float | None = None
    peak_mib: float | None = None
    compile_seconds: float | None = None
    times_faster_than_dp: float | None = None
    # For a peer, against the first method. A time is None if it was stopped first, after `seconds`.
    # The LP "proves" when it is solved; its gap is our cost's over it, and its speed-up is for its time.
    seconds_to_match: float | None = None
    seconds_to_prove: float | None = None
    speed_up: float | None = None
    error: str = ""
    fingerprint: str = ""
    speed_up_to_prove: float | None = None
    detail: str = ""  # the LP's quicker algorithm


def blank(case: Case, method: Method, seeds: int) -> dict[str, Any]:
    return {
        "case": case.name,
        "units": len(case.units),
        "periods": case.periods,
        "method": method_name(method),
        "seeds": seeds,
    }


def measure(
    case: Case, method: Method, seeds: Sequence[int], keywords: dict[str, Any], most_seconds: float = math.inf
) -> Measurement:
    """No further seed is begun once they have taken `most_seconds` together."""
    began = time.perf_counter()
    try:
        _warm_up("auto" if callable(method) else method, keywords)
        runs = [_timed(case, method, seeds[0], keywords)]
        # The warm-up loads only the one-bus kernels, so the first seed may have loaded the rest.
        if (features(case) or callable(method)) and runs[0].seconds < _MOST_SECONDS_TO_REPEAT:
            began += runs[0].seconds
            runs[0] = _timed(case, method, seeds[0], keywords)
        for seed in seeds[1:]:
            if sum(run.seconds for run in runs) < most_seconds:
                runs.append(_timed(case, method, seed, keywords))
    except Error as error:
        return Measurement(**blank(case, method, len(seeds)), error=str(error))
    times, costs, gaps = zip(*runs, strict=True)
    return Measurement(
        **blank(case, method, len(runs)),
        seconds=statistics.median(times),
        slowest_seconds=max(times),
        cost=max(costs),
        best_cost=min(costs),
        gap=None if None in gaps else max(gaps),
        peak_mib=peak_mebibytes(),
        compile_seconds=None if callable(method) else time.perf_counter() - began - sum(times),
    )


class _Solved(NamedTuple):
    seconds: float  # compiling aside
    cost: float
    gap: float | None


def _warm_up(method: Method, keywords: dict[str, Any]) -> None:
    """Load the compiled code, or compile it."""
    small: dict[str, Any] = {**keywords, "gap": 0.01 if method == "exact" else 0.0, "time_limit": None}
    for rule in ("capacity", "ramp_limited"):
        solve(generate(8, 24).replace(reserve_rule=rule), method, **small)


def _timed(case: Case, method: Method, seed: int, keywords: dict[str, Any]) -> _Solved:
    from fastucp.kernels.jit import Compiling

    began = time.perf_counter() - Compiling.seconds()
    result = solve(case, method, seed, **keywords)
    # The clock of the user's own method stands still while fastucp works out the bound.
    seconds = result.seconds if callable(method) else time.perf_counter() - Compiling.seconds() - began
    return _Solved(seconds, result.total_cost, result.gap)


def peak_mebibytes() -> float | None:
    # On Linux, getrusage would report the parent's peak if that is higher.
    if sys.platform == "linux":
        found = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return int(found[1]) / 2**10 if found else None
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return None
