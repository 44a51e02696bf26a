"""`auto` against HiGHS, and on all of pglib-uc."""

import statistics
from collections.abc import Sequence
from pathlib import Path

import fastucp
from bench.measuring import measured, over_best_known, own_cases, pglib_case, speed_up
from bench.page import percent, seconds, table
from fastucp.formats.bundled import bundled_cases
from fastucp.model.limits import MAX_UNITS
from fastucp.studies.benchmark.log import Log
from fastucp.studies.benchmark.measure import PEER, Measurement
from fastucp.studies.benchmark.suite import FAMILIES, suite_files

_RACED_PGLIB = (
    "rts_gmlc/2020-01-27",
    "rts_gmlc/2020-07-06",
    "ca/2014-09-01_reserves_3",
    "ca/Scenario400_reserves_1",
    "ferc/2015-01-01_hw",
    "ferc/2015-07-01_hw",
)
_PEER_SETUPS = {"default": {}, "interior point": {"mip_lp_solver": "ipm"}}
_OURS = ["case", "over best known", "proven gap", "seconds"]
_PEERS = ["HiGHS matches the cost, s", "HiGHS proves the gap, s", "speed-up"]


def _our_cells(ours: Measurement) -> list[str]:
    excess = over_best_known(ours.case, ours.cost)
    return [ours.case, percent(excess), percent(ours.gap), seconds(ours.seconds)]


def _peer_cells(peer: Measurement) -> list[str]:
    times = (peer.seconds_to_match, peer.seconds_to_prove)
    cells = [f"> {peer.seconds:.0f}" if time is None else seconds(time) for time in times]
    return [*cells, speed_up(peer)]


def fleets(files: Sequence[Path]) -> str:
    cases = [*map(fastucp.load, bundled_cases()), *own_cases(files, MAX_UNITS)]
    rows = []
    for case in [*cases, fastucp.generate(100), fastucp.generate(1000)]:
        stop_at = 1000 if len(case.units) >= 1000 else 500
        ours, peer = measured(case, "auto", PEER, peer_seconds=600, peer_ratio=stop_at)
        rows.append([*_our_cells(ours), *_peer_cells(peer)])
    return table([*_OURS, *_PEERS], rows)


def pglib_races() -> str:
    rows = []
    for name in _RACED_PGLIB:
        case, log, races = pglib_case(name), Log(None), {}
        for setup, options in _PEER_SETUPS.items():
            ours, races[setup] = measured(
                case, "auto", PEER, log=log, peer_seconds=600, peer_ratio=55, peer_options=options
            )
        setup, peer = min(races.items(), key=lambda race: _standing(race[1]))
        ending = "no schedule" if peer.cost is None else f"{peer.cost / ours.cost - 1:+.2%}"
        rows.append([*_our_cells(ours), *_peer_cells(peer), ending, setup])
    return table([*_OURS, *_PEERS, "its last cost against ours", "its better root"], rows)


def _standing(peer: Measurement) -> list[float]:
    return [float("inf") if value is None else value for value in (peer.seconds_to_match, peer.cost)]


def pglib() -> str:
    rows = []
    for family in FAMILIES:
        found = [measured(pglib_case(name), "auto")[0] for name in suite_files(family)]
        gaps, times = [each.gap for each in found], [each.seconds for each in found]
        rows.append(
            [
                family,
                len(found),
                max(each.units for each in found),
                *map(percent, (statistics.median(gaps), max(gaps))),
                *map(seconds, (statistics.median(times), max(times))),
                f"{max(each.peak_mib or 0 for each in found):.0f}",
            ]
        )
    figures = ["median gap", "worst gap", "median seconds", "worst seconds", "peak MiB"]
    return table(["family", "cases", "most units", *figures], rows)
