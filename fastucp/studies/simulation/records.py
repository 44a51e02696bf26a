"""Stretches of a schedule as plain arrays, which can be saved and joined end to end."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.model.accounts import total_cost
from fastucp.model.case import Case
from fastucp.model.market_arrays import award_table
from fastucp.model.result import SCHEDULE, BindingLimit, Result

Record = dict[str, Any]  # each array has a column a period, but "binding" has one for each binding limit
_NAMED_PRICES = {
    "product_prices": "reserve_products",
    "constraint_prices": "constraints",
    "zone_prices": "reserve_zones",
}


def record_of(case: Case, part: Result, first: int, periods: int) -> Record:
    """The first `periods` of a result for a part of `case` that begins at period `first`."""
    nothing = np.zeros(part.case.periods)
    record = {key: getattr(part, key) for key in (*SCHEDULE, "bus_prices")}
    record["awards"] = award_table(part.case, part.awards)
    record["reserve_prices"] = (nothing if part.reserve_prices is None else part.reserve_prices)[None]
    for key, members in _NAMED_PRICES.items():
        rows = [getattr(part, key).get(member.name, nothing) for member in getattr(case, members)]
        record[key] = np.reshape(rows, (len(rows), len(nothing)))
    lines = {line.name: row for row, line in enumerate(case.lines)} if part.binding_limits else {}
    binding = [
        (lines[line], first + period, -1 if lost is None else lines[lost], *numbers)
        for line, period, lost, *numbers in part.binding_limits
        if period <= periods
    ]
    return {key: table[:, :periods] for key, table in record.items()} | {
        "binding": np.reshape(binding, (-1, 6)).T
    }


def joined(records: Sequence[Record]) -> Record:
    """Empties the records, as a year is too large to hold twice."""
    return {key: np.hstack([record.pop(key) for record in records]) for key in list(records[0])}


def result_of(case: Case, record: Record, **about: Any) -> Result:
    """With the cost that the schedule has in this case, and no bound."""
    names = [line.name for line in case.lines]
    binding = tuple(
        BindingLimit(names[int(line)], int(period), None if lost < 0 else names[int(lost)], *numbers)
        for line, period, lost, *numbers in record["binding"].T.tolist()
    )
    prices: dict[str, Any] = {
        key: {member.name: row for member, row in zip(getattr(case, members), record[key], strict=True)}
        for key, members in _NAMED_PRICES.items()
    }
    result = Result(
        case=case,
        status="feasible",
        total_cost=0.0,
        lower_bound=None,  # a day's bound holds only from the state that it was given
        prices=None if case.buses else record["bus_prices"][0],
        reserve_prices=record["reserve_prices"][0] if case.reserve.any() else None,
        binding_limits=binding,
        **{key: record[key] for key in (*SCHEDULE, "bus_prices", "awards")},
        **prices,
        **about,
    )
    return replace(result, total_cost=total_cost(result), awards=record["awards"])
