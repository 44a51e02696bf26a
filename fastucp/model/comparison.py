"""Results side by side, and what their difference proves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastucp.errors import InputError, import_extra, notify
from fastucp.model.fields import shown
from fastucp.model.result import Result
from fastucp.model.summary import MEASURES, Summary

if TYPE_CHECKING:
    import pandas

_ROUNDING = 1e-7  # of a cost


class Verdict(NamedTuple):
    sentence: str
    is_proven: bool


def compare(results: Mapping[Any, Result]) -> pandas.DataFrame:
    """A column for each result: its cost and gap, its difference from the first, and its totals.

    A `Notice` says where a difference in cost is within the runs' gaps, and so proves nothing.
    """
    library = import_extra("pandas", "pandas")
    comparison = Comparison(results)
    for verdict in comparison.verdicts():
        if not verdict.is_proven:
            notify(verdict.sentence)
    rows = comparison.figures()
    frame: pandas.DataFrame = library.DataFrame(list(rows.values()), index=list(rows), columns=list(results))
    return frame


class Comparison:
    def __init__(self, results: Mapping[Any, Result], known: Sequence[Summary | None] = ()) -> None:
        """`known` has the summaries that are worked out already."""
        if not isinstance(results, Mapping) or not results:
            raise InputError(
                f'results: must map names to results, as {{"base": a, "cap": b}} does, not {shown(results)}'
            )
        for name, result in results.items():
            if not isinstance(result, Result):
                raise InputError(f"results: {shown(name)} must be a fastucp.Result, not {shown(result)}")
        self.names = list(map(str, results))
        self.results = list(results.values())
        self.summaries = [summary or Summary(result) for result, summary in zip_longest(self.results, known)]

    def verdicts(self) -> Iterator[Verdict]:
        """Each against the first, and then any other pair that the gaps can't tell apart."""
        for one, other in combinations(range(len(self.results)), 2):
            pair = self.results[one], self.results[other]
            verdict = _verdict(self.names[one], pair[0], self.names[other], pair[1])
            if one == 0 or (not verdict.is_proven and all(run.lower_bound is not None for run in pair)):
                yield verdict

    def figures(self) -> dict[str, list[float]]:
        """By row, a value for each result: 0 for what only others have, and NaN where it is unknown."""
        first = self.results[0]
        groups: list[list[dict[str, float]]] = []
        for result, summary in zip(self.results, self.summaries, strict=True):
            fuels, totals = summary.totals("fuel")
            hours = result.case.period_hours
            demand = result.case.demand
            own = [
                {
                    "total_cost": result.total_cost,
                    "lower_bound": math.nan if result.lower_bound is None else result.lower_bound,
                    "gap": math.nan if result.gap is None else result.gap,
                    "difference": result.total_cost - first.total_cost,
                    "difference_proven": math.nan
                    if not groups
                    else float(_verdict("", first, "", result).is_proven),
                    "demand": hours * demand.sum(),
                    "shed": hours * result.shed.sum(),
                    "curtailed": totals["curtailed"].sum(),
                    "starts": totals["starts"].sum(),
                    "mean_price": mean_price(result),
                    "revenue": totals["revenue"].sum() if "revenue" in totals else math.nan,
                },
                {f"cost: {kind}": costs.sum() for kind, costs in result.costs_by_kind.items()},
                {f"energy: {fuel}": mwh for fuel, mwh in zip(fuels, totals["energy"], strict=True)},
                {name: amounts.sum() for name, amounts in totals.items() if name not in MEASURES},
            ]
            groups.append(own)
        rows: dict[str, list[float]] = {}
        for group in zip(*groups, strict=True):
            for key in dict.fromkeys(key for figures in group for key in figures):
                rows[f"{key} (commodity)" if key in rows else key] = [
                    float(each.get(key, 0.0)) for each in group
                ]
        return rows


def mean_price(result: Result) -> float:
    """Weighted by demand. NaN if there is none."""
    demand = result.case.demand
    return (
        math.nan
        if result.prices is None or demand.sum() <= 0
        else float(result.prices @ demand / demand.sum())
    )


def _verdict(name: str, result: Result, other_name: str, other: Result) -> Verdict:
    """The dearer's optimum is surely dearer only if its bound is over the cheaper's cost."""
    change = other.total_cost - result.total_cost
    rounding = _ROUNDING * max(abs(result.total_cost), abs(other.total_cost))
    share = f" ({abs(change / result.total_cost):.2%})" if result.total_cost else ""
    opening = f"{other_name} costs {abs(change):,.2f}{share} {'more' if change > 0 else 'less'} than {name}"
    if abs(change) <= rounding:
        opening = f"{other_name} costs the same as {name}"
    if result.lower_bound is None or other.lower_bound is None:
        unbounded = " or ".join(
            each for each, run in ((name, result), (other_name, other)) if run.lower_bound is None
        )
        why = "no gap says how much of that is the solver's doing"
        return Verdict(f"{opening}. There is no bound for {unbounded}, so {why}.", False)
    least, most = other.lower_bound - result.total_cost, other.total_cost - result.lower_bound
    if most - least <= rounding:
        return Verdict(f"{opening}, and both are optimal.", True)
    if least > rounding or most < -rounding:
        low, high = np.sort(np.abs([least, most]))
        return Verdict(
            f"{opening}. Allowing for the gaps, the true difference is {low:,.2f} to {high:,.2f}.", True
        )
    gaps = " and ".join(
        f"{max(run.total_cost - (run.lower_bound or 0.0), 0.0):,.2f}" for run in (result, other)
    )
    return Verdict(
        f"{opening}. The difference is within the runs' gaps, {gaps}, so it proves nothing; "
        "solve both to a smaller gap.",
        False,
    )
