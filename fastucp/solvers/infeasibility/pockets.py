"""Lines whose hard limits can't be kept, and the buses that lie behind them."""

from collections.abc import Iterator

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows
from fastucp.model.stamps import name_times
from fastucp.model.wording import name_some

_MOST_LINES_EXPLAINED = 4


def explain_overloads(case: Case, rows: Records, excess: Floats) -> Iterator[str]:
    """`rows` are those of overloaded lines, each with its line's worst `excess` in that period."""
    if not len(rows):
        return
    lines = list(dict.fromkeys(rows["owner"][np.argsort(-excess, kind="stable")].tolist()))
    for number in lines[:_MOST_LINES_EXPLAINED]:
        own = rows["owner"] == number
        yield _explain_line(case, rows[own], excess[own])
    if rest := lines[_MOST_LINES_EXPLAINED:]:
        yield f"so {'is' if len(rest) == 1 else 'are'} {name_some([case.lines[k].name for k in rest])}"
    worst = rows[rows["period"] == rows["period"][excess.argmax()]]
    if pocket := _buses_behind(case, [*worst["owner"], *worst["contingency"]]):
        yield f"the pocket behind {'it' if len(lines) == 1 else 'them'} is {name_some(pocket)}"


def _explain_line(case: Case, rows: Records, excess: Floats) -> str:
    line = case.lines[rows["owner"][0]]
    lost = [case.lines[k].name for k in np.unique(rows["contingency"]).tolist() if k >= 0]
    limits = ["its limit"] * bool((rows["contingency"] < 0).any())
    limits += [f"its emergency_limit after the loss of {name_some(lost)}"] * bool(lost)
    periods = np.isin(np.arange(case.periods), rows["period"])
    return (
        f"line {line.name} ({line.from_bus} to {line.to_bus}, with no overload_cost) is over "
        f"{' or '.join(limits)} in {name_times(case, periods)}, by up to {excess.max():,.6g} MW"
    )


def _buses_behind(case: Case, cut: list[int]) -> list[str]:
    """The buses that these lines alone join to the larger part of their island."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.array([bus_rows(case, case.lines, end) for end in ("from_bus", "to_bus")])
    is_cut = np.isin(np.arange(len(case.lines)), cut)
    kept = ends[:, ~is_cut]
    graph = coo_array((np.ones(kept.shape[1]), tuple(kept)), (len(case.buses),) * 2)
    part = connected_components(graph, directed=False)[1]
    size = np.bincount(part)
    sides = [(first, second) for first, second in part[ends[:, is_cut]].T.tolist() if first != second]
    smaller = [min(pair, key=lambda side: (size[side], -side)) for pair in sides]
    return [case.buses[bus].name for bus in np.flatnonzero(np.isin(part, smaller)).tolist()]
