"""One case from many scenarios: each series is its mean over them, weighted by probability."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.scenario import probabilities, scenario_cases
from fastucp.model.unit import Unit


def mean_case(case: Case) -> Case:
    """A series that some scenario leaves without a value, such as a line's limit, stays the case's own."""
    cases = scenario_cases(case)
    shares = probabilities(case) / probabilities(case).sum()
    changed: dict[str, dict[str, set[str]]] = {}
    for scenario in case.scenarios:
        for key in scenario.changes.keys() - {"demand", "reserve", "commodity_prices"}:
            for name, change in scenario.changes[key].items():
                changed.setdefault(key, {}).setdefault(name, set()).update(change)

    def mean(values: Sequence[Any]) -> Floats:
        table = np.array([np.full(case.periods, each) for each in values])
        # What all agree on stays exact, and no rounding lifts a limit over the highest.
        means: Floats = np.clip(shares @ table, table.min(axis=0), table.max(axis=0))
        return means

    def mean_member(key: str, row: int) -> Any:
        member = getattr(case, key)[row]
        if member.name not in changed[key]:
            return member
        versions = [getattr(own, key)[row] for own in cases]
        values = {field: [getattr(each, field) for each in versions] for field in changed[key][member.name]}
        values.pop("status", None)
        means = {
            field: mean(each) for field, each in values.items() if set(map(type, each)) <= {float, tuple}
        }
        if isinstance(member, Unit) and not member.quick_start:
            means["status"] = _shared_status(versions, case.periods)
        return member.replace(**means)

    lists = {key: [mean_member(key, row) for row in range(len(getattr(case, key)))] for key in changed}
    priced = dict.fromkeys(name for own in cases for name in own.commodity_prices)
    return case.replace(
        **lists,
        demand=None if case.buses else mean([own.demand for own in cases]),
        reserve=mean([own.reserve for own in cases]),
        commodity_prices={
            name: mean([own.commodity_prices.get(name, 0.0) for own in cases]) for name in priced
        },
        scenarios=(),
    )


def _shared_status(versions: Sequence[Unit], periods: int) -> Any:
    """What any scenario fixes, by its status or by an outage, is fixed in all."""
    status, low, high = (series_table(versions, key, periods) for key in ("status", "p_min", "p_max"))
    must_run = (status == 1).any(axis=0)
    barred = ((status == 0) | (high < low)).any(axis=0)
    return np.where(barred, 0, np.where(must_run, 1, np.array(None))).tolist()
