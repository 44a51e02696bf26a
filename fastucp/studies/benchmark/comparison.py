"""Measuring each method on a case, one after the other."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fastucp.model.case import Case
from fastucp.solvers.settings import GENERAL_KEYWORDS, available_cores, method_options
from fastucp.studies.batch import fingerprint
from fastucp.studies.benchmark.log import Log
from fastucp.studies.benchmark.measure import PEER, Measurement, blank, measure
from fastucp.studies.workers import as_error, local_processes


@dataclass(frozen=True)
class Plan:
    """`keywords` go to `solve`, each to the methods that take it. HiGHS races the first method."""

    methods: Sequence[str]
    seeds: Sequence[int]
    keywords: Mapping[str, Any] = field(default_factory=dict)
    peer_seconds: float = 60.0
    peer_ratio: float | None = None
    peer_options: Mapping[str, Any] = field(default_factory=dict)


def compare(case: Case, plan: Plan, log: Log, announce: Callable[[str], None]) -> list[Measurement]:
    found: list[Measurement] = []
    for method in sorted(plan.methods, key=lambda method: method == PEER):
        if method == PEER:
            settings: Any = [
                found[0].fingerprint,
                plan.peer_seconds,
                plan.peer_ratio,
                dict(plan.peer_options),
            ]
        else:
            taken = (*GENERAL_KEYWORDS, *method_options(method))
            settings = {key: value for key, value in plan.keywords.items() if key in taken}
        # dp draws no random numbers.
        seeds = list(plan.seeds[:1] if method in ("dp", PEER) else plan.seeds)
        key = fingerprint(case, method, seeds, settings)
        if not (measurement := log.find(key)):
            announce(f"{case.name}: {method}")
            measurement = (
                _race(case, plan, found[0])
                if method == PEER
                else _in_new_process(case, method, seeds, settings)
            )
        found.append(replace(measurement, case=case.name, fingerprint=key))
        if dp := next((each.seconds for each in found if each.method == "dp"), None):
            found = [
                replace(each, times_faster_than_dp=dp / each.seconds)
                if each.seconds and each.method != PEER
                else each
                for each in found
            ]
        log.save(*found)
    return found


def _in_new_process(case: Case, method: str, seeds: list[int], keywords: dict[str, Any]) -> Measurement:
    with local_processes(1) as pool:
        future = pool.submit(measure, case, method, seeds, keywords)
        if failure := future.exception():
            return Measurement(**blank(case, method, len(seeds)), error=str(as_error(failure)))
        return future.result()


def _race(case: Case, plan: Plan, ours: Measurement) -> Measurement:
    from fastucp.studies.benchmark.peer import race

    if ours.seconds is None:
        return Measurement(**blank(case, PEER, 1), error=f"{ours.method} has no schedule to match")
    seconds = min(plan.peer_seconds, plan.peer_ratio * ours.seconds) if plan.peer_ratio else plan.peer_seconds
    return race(case, ours, seconds, plan.keywords.get("threads") or available_cores(), plan.peer_options)
