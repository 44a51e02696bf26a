"""Measuring each method on a case, one after the other."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fastucp.model.case import Case
from fastucp.solvers.settings import GENERAL_KEYWORDS, Method, available_cores, method_name, method_options
from fastucp.studies.batch import fingerprint
from fastucp.studies.benchmark.log import Log
from fastucp.studies.benchmark.measure import LP, LP_FIX, PEERS, Measurement, blank, measure
from fastucp.studies.workers import as_error, local_processes


@dataclass(frozen=True)
class Plan:
    """`keywords` go to `solve`, each to the methods that take it. The peers race the first method."""

    methods: Sequence[Method]
    seeds: Sequence[int]
    keywords: Mapping[str, Any] = field(default_factory=dict)
    peer_seconds: float = 60.0
    peer_ratio: float | None = None
    peer_options: Mapping[str, Any] = field(default_factory=dict)
    peer_must_match: bool = True  # or else HiGHS stops once it has proven our gap
    seconds_for_seeds: float = math.inf  # after which a method begins no further seed


def compare(case: Case, plan: Plan, log: Log, announce: Callable[[str], None]) -> list[Measurement]:
    found: list[Measurement] = []
    ours = [method for method in plan.methods if method not in PEERS]
    for method in [*ours, *(peer for peer in PEERS if peer in plan.methods)]:
        # dp draws no random numbers.
        seeds = list(plan.seeds[:1] if method in ("dp", *PEERS) else plan.seeds)
        settings = _peer_settings(plan, found[0]) if method in PEERS else _keywords(plan, method)
        key = fingerprint(case, method, seeds, settings)
        # The user's own function may have changed since, and with it what the peers must match.
        is_stale = callable(ours[0] if method in PEERS else method)
        if is_stale or not (measurement := log.find(key)):
            announce(f"{case.name}: {method_name(method)}")
            if method in PEERS:
                measurement = _run_peer(case, method_name(method), plan, found)
            else:
                measurement = _in_new_process(case, method, seeds, plan)
        found = _against_dp([*found, replace(measurement, case=case.name, fingerprint=key)])
        log.save(*found)
    return found


def _keywords(plan: Plan, method: Method) -> dict[str, Any]:
    taken = (*GENERAL_KEYWORDS, *method_options(method))
    return {key: value for key, value in plan.keywords.items() if key in taken}


def _peer_settings(plan: Plan, ours: Measurement) -> list[Any]:
    settings = [ours.fingerprint, plan.peer_seconds, plan.peer_ratio, dict(plan.peer_options)]
    return settings if plan.peer_must_match else [*settings, "proof only"]


def _against_dp(found: list[Measurement]) -> list[Measurement]:
    dp = next((each.seconds for each in found if each.method == "dp"), None)
    return [
        replace(each, times_faster_than_dp=dp / each.seconds)
        if dp and each.seconds and each.method not in PEERS
        else each
        for each in found
    ]


def _in_new_process(case: Case, method: Method, seeds: list[int], plan: Plan) -> Measurement:
    with local_processes(1) as pool:
        future = pool.submit(measure, case, method, seeds, _keywords(plan, method), plan.seconds_for_seeds)
        if failure := future.exception():
            return Measurement(**blank(case, method, len(seeds)), error=str(as_error(failure)))
        return future.result()


def _run_peer(case: Case, method: str, plan: Plan, found: list[Measurement]) -> Measurement:
    from fastucp.studies.benchmark import peers

    ours = found[0]
    seconds = plan.peer_seconds
    if plan.peer_ratio and ours.seconds:
        seconds = min(seconds, plan.peer_ratio * ours.seconds)
    threads = plan.keywords.get("threads") or available_cores()
    terms = peers.Terms(ours, seconds, threads, plan.peer_options, plan.peer_must_match)
    if method == LP:
        return peers.time_relaxation(case, terms)
    if ours.seconds is None:
        return Measurement(**blank(case, method, 1), error=f"{ours.method} has no schedule to match")
    if method == LP_FIX:
        return peers.race_fixing(case, terms, next((each for each in found if each.method == LP), None))
    return peers.race_milp(case, terms)
