"""`auto` on other people's systems, against HiGHS's time for the LP relaxation alone."""

from dataclasses import replace

import fastucp
from bench.measuring import (
    OPTIONS,
    compared,
    is_chosen,
    median_seconds,
    over_best_known,
    pglib_case,
    system_cases,
)
from bench.page import percent, ratio, seconds, table
from fastucp.studies.benchmark.measure import LP, LP_FIX, Measurement

_MOST_TIMES_OUR_TIME = 20
_LIMIT_ON_NETWORKS = 5  # times --peer-limit
_UNSEEN = ("rts_gmlc/2020-03-05", "rts_gmlc/2020-09-20", "rts_gmlc/2020-12-23", "ca/2015-06-01_reserves_1")
_HEADER = ("system", "seeds", "over best known", "proven gap", "seconds", "LP, s", "our time over LP's")


def one_bus() -> str:
    rows = []
    for case in system_cases("one-bus/"):
        ours, relaxation, fixing = compared(case, "auto", LP, LP_FIX, peer_ratio=_MOST_TIMES_OUR_TIME)
        excess = percent(over_best_known(case.name, fixing.cost)) or "no schedule"
        rows.append([*_cells(ours, relaxation), f"{excess} after {seconds(fixing.seconds) or 0} s"])
    return table([*_HEADER, "`lp-fix` over best known"], rows)


def awkward() -> str:
    """The last column is against a plain day of as many units."""
    rows = []
    for case in system_cases("awkward/"):
        ours, relaxation = compared(case, "auto", LP, peer_ratio=_MOST_TIMES_OUR_TIME)
        (plain,) = compared(fastucp.generate(len(case.units)), "auto")
        if ours.error and (refusal := _seconds_to_refuse(case)):
            ours = replace(ours, seeds=1, error="", seconds=refusal, slowest_seconds=refusal)
        cells = _cells(ours, relaxation)
        if ours.cost is None and not ours.error:
            cells[2] = "proven infeasible"
        rows.append([*cells, ratio(ours.seconds / plain.seconds) if ours.cost else ""])
    return table([*_HEADER, "median time over a plain day's"], rows)


def _seconds_to_refuse(case: fastucp.Case) -> float | None:
    """None unless the case is proven infeasible."""

    def is_refused() -> bool:
        try:
            fastucp.solve(case)
        except fastucp.Error as error:
            return isinstance(error, fastucp.InfeasibleError)
        return False

    return median_seconds(is_refused, 3) if is_refused() else None


def storage() -> str:
    return _against_relaxation(OPTIONS.peer_limit, "rts/storage", "rts/zones")


def networks() -> str:
    limit = _LIMIT_ON_NETWORKS * OPTIONS.peer_limit
    return _against_relaxation(limit, "rts/grid", "rts/secure", "networks/", "ucjl/case")


def markets() -> str:
    limit = _LIMIT_ON_NETWORKS * OPTIONS.peer_limit
    return _against_relaxation(
        limit, "markets/carbon", "markets/products", "markets/wind10", "markets/gridwind"
    )


def unseen() -> str:
    """Systems that no tuning has seen. They have no best known cost, so the gap is the measure."""
    rows = []
    for name in _UNSEEN:
        if is_chosen(name):
            ours, relaxation = compared(pglib_case(name), "auto", LP, peer_ratio=_MOST_TIMES_OUR_TIME)
            cells = _cells(ours, relaxation)
            rows.append([name, cells[1], *cells[3:]])
    return table([*_HEADER[:2], *_HEADER[3:]], rows)


def _against_relaxation(limit: float, *beginnings: str) -> str:
    plan = {"peer_seconds": limit, "peer_ratio": _MOST_TIMES_OUR_TIME}
    found = (compared(case, "auto", LP, **plan) for case in system_cases(*beginnings))
    return table(_HEADER, [_cells(ours, relaxation) for ours, relaxation in found])


def _cells(ours: Measurement, relaxation: Measurement) -> list[object]:
    name = ours.case.partition("/")[2]
    if failure := ours.error or relaxation.error:
        return [name, ours.seeds, f"failed: {failure}", "", "", "", ""]
    stopped = relaxation.seconds_to_prove is None
    return [
        name,
        ours.seeds,
        percent(over_best_known(ours.case, ours.cost)),
        percent(ours.gap),
        seconds(ours.slowest_seconds),
        "> " * stopped + seconds(relaxation.seconds),
        "< " * stopped + ratio(ours.slowest_seconds / relaxation.seconds),
    ]
