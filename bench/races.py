"""`auto` and `exact` against cold HiGHS, and `auto` on all of pglib-uc."""

import statistics
from collections.abc import Iterable

import fastucp
from bench.measuring import (
    OPTIONS,
    is_chosen,
    measured,
    over_best_known,
    pglib_case,
    say,
    speed_up,
    system_cases,
)
from bench.page import percent, ratio, seconds, table
from fastucp.studies.benchmark.measure import PEER, Measurement
from fastucp.studies.benchmark.suite import FAMILIES, suite_files

_KAZARLIS = tuple(f"kazarlis{units}" for units in (10, 20, 40, 60, 80, 100))
_RACED_PGLIB = (
    "rts_gmlc/2020-01-27",
    "rts_gmlc/2020-07-06",
    "ca/2014-09-01_reserves_3",
    "ferc/2015-01-01_hw",
)
_PROVEN_PGLIB = ("rts_gmlc/2020-06-09", "rts_gmlc/2020-07-06", "rts_gmlc/2020-08-12")
_WINDY_PGLIB = "rts_gmlc/2020-01-27"
_WINDY_SYSTEMS = tuple(f"rts/{form}-01-27" for form in ("storage", "zones", "grid", "secure"))
_LIMIT_ON_WINDY_DAYS = 2  # times --peer-limit
_MOST_TIMES_OUR_TIME = 500
_MOST_TIMES_EXACT = 10  # HiGHS is stopped there, or at the limit below
_LIMIT_AGAINST_EXACT = 3  # times --peer-limit, for both


def proofs() -> str:
    named = map(fastucp.load, ("simon10", *_KAZARLIS))
    return _races([*named, *map(fastucp.generate, (16, 20, 50))])


def large() -> str:
    public = map(pglib_case, filter(is_chosen, _RACED_PGLIB))
    return _races([*map(fastucp.generate, (100, 1000)), *public])


def _races(cases: Iterable[fastucp.Case]) -> str:
    rows = []
    for case in (case for case in cases if is_chosen(case.name)):
        ours, peer = measured(case, "auto", PEER, peer_ratio=_MOST_TIMES_OUR_TIME)
        quality = percent(over_best_known(ours.case, ours.cost)), percent(ours.gap)
        matching = _time_to(peer.seconds_to_match, peer), speed_up(peer)
        rows.append([case.name, *quality, seconds(ours.seconds), *matching, *_proving(peer)])
    peers = ["HiGHS matches the cost, s", "speed-up", "HiGHS proves the gap, s", "speed-up"]
    return table(["case", "over best known", "proven gap", "seconds", *peers], rows)


def _time_to(reached: float | None, peer: Measurement) -> str:
    return f"> {seconds(peer.seconds)}" if reached is None else seconds(reached)


def _proving(peer: Measurement) -> list[str]:
    floor = "> " * (peer.seconds_to_prove is None)
    return [_time_to(peer.seconds_to_prove, peer), floor + ratio(peer.speed_up_to_prove)]


def exact() -> str:
    limit = _LIMIT_AGAINST_EXACT * OPTIONS.peer_limit
    plan = {"peer_seconds": limit, "peer_ratio": _MOST_TIMES_EXACT, "peer_must_match": False}
    rows = []
    ratios = []
    for name in filter(is_chosen, (*_KAZARLIS, *_PROVEN_PGLIB)):
        case = fastucp.load(name) if name in _KAZARLIS else pglib_case(name)
        ours, peer = measured(case, "exact", PEER, keywords={"time_limit": limit}, **plan)
        # A case that `exact` doesn't prove in time counts as lost.
        proven = ours.gap <= 1e-4
        ratios.append(peer.speed_up_to_prove if proven else 0.0)
        theirs = _proving(peer) if proven else ["", "unproven"]
        rows.append([name, ours.seeds, percent(ours.gap, 4), seconds(ours.seconds), *theirs])
    header = ["case", "seeds", "proven gap", "`exact`, s", "HiGHS proves it, s", "speed-up"]
    return f"{table(header, rows)}\n\nThe median speed-up is at least {ratio(statistics.median(ratios))}."


def more_time() -> str:
    limit = _LIMIT_ON_WINDY_DAYS * OPTIONS.peer_limit
    cases = [*map(pglib_case, filter(is_chosen, [_WINDY_PGLIB])), *system_cases(*_WINDY_SYSTEMS)]
    rows = []
    for case in cases:
        (quick,) = measured(case, "auto", seconds_for_seeds=0.0)
        plan = {"peer_seconds": limit, "peer_must_match": False, "seconds_for_seeds": 0.0}
        ours, peer = measured(case, "exact", PEER, keywords={"time_limit": limit}, **plan)
        gaps = percent(quick.gap), percent(ours.gap), ratio(ours.gap / quick.gap)
        rows.append(
            [
                case.name,
                *gaps,
                percent(over_best_known(case.name, ours.cost)),
                percent(peer.gap) or "no schedule",
            ]
        )
    return table(
        ["case", "`auto`'s gap", "`exact`'s gap", "over `auto`'s", "over best known", "HiGHS's gap"], rows
    )


def pglib() -> str:
    """One seed a case, in this process: a fresh one for each would take longer than the solves."""
    rows = []
    for family in FAMILIES:
        if not (names := list(filter(is_chosen, suite_files(family)))):
            continue
        say(family)
        fastucp.solve(pglib_case(names[0]))  # loads the kernels
        gaps, times, units = zip(*map(_solved, names), strict=True)
        spread = [percent(statistics.median(gaps)), percent(max(gaps))]
        spread += [seconds(statistics.median(times)), seconds(max(times))]
        rows.append([family, len(names), max(units), *spread])
    figures = ["median gap", "worst gap", "median seconds", "worst seconds"]
    return table(["family", "cases", "most units", *figures], rows)


def _solved(name: str) -> tuple[float, float, int]:
    result = fastucp.solve(pglib_case(name))
    return result.gap, result.seconds, len(result.case.units)
