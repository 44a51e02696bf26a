"""What the command line may work out beside a result, in the forms that each output takes."""

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastucp.formats.market_sheets import by_name, named_twice, settlement_sheets
from fastucp.formats.sheet_rows import Rows
from fastucp.model.hull_prices import HullPrices
from fastucp.model.market_content import NAMED_PRICES
from fastucp.model.result import Result
from fastucp.model.settlement import Settlement
from fastucp.model.stamps import period_labels
from fastucp.report.market_tables import settlement_tables
from fastucp.report.tables import Table, numbers

if TYPE_CHECKING:
    from fastucp.studies.evaluation import StochasticValue

_VALUE_TITLES = {
    "mean_forecast": "Committing for the mean",
    "stochastic": "Committing for all",
    "perfect_information": "With perfect information",
    "vss": "Value of stochastic solution",
    "evpi": "Value of perfect information",
}


class Addendum(NamedTuple):
    content: dict[str, Any]  # further keys of the solution file
    sheets: dict[str, Rows]
    tables: Callable[[int], Iterable[Table]]  # given the most rows that there is room for


def settlement_addendum(result: Result) -> Addendum:
    settlement = Settlement(result)
    return Addendum(
        _content(settlement), settlement_sheets(settlement), lambda most: settlement_tables(settlement, most)
    )


def _content(settlement: Settlement) -> dict[str, Any]:
    rows = [
        {"resource": member.name} | {key: float(values[row]) for key, values in settlement.columns.items()}
        for row, member in enumerate(settlement.resources)
    ]
    return {"settlement": rows, "payments": settlement.payments()}


def hull_addendum(result: Result, hull: HullPrices) -> Addendum:
    case = result.case
    settlement = Settlement(result, hull)
    named = {"bus_prices": dict(zip(case.bus_names, hull.bus_prices, strict=True))}
    named |= {key: getattr(hull, key) for key in NAMED_PRICES if getattr(hull, key)}
    content: dict[str, Any] = {"bound": hull.bound, "prices": hull.prices.tolist()}
    content |= {key: {name: row.tolist() for name, row in rows.items()} for key, rows in named.items()}
    by_period = {key.removesuffix("_prices"): rows for key, rows in named.items() if key != "budget_prices"}
    if hull.reserve_prices is not None and case.reserve.any():
        content["reserve_prices"] = hull.reserve_prices.tolist()
        by_period["reserve"] = {"system": hull.reserve_prices}
    sheets = {"hull_prices": named_twice(by_period, period_labels(case)), **settlement_sheets(settlement)}

    def tables(most: int) -> list[Table]:
        rows = max(most, 48)
        columns = {"Period": numbers(np.arange(case.periods)[:rows] + 1, 0)}
        if result.prices is not None:
            columns["Marginal"] = numbers(result.prices[:rows], 2)
        columns["Convex hull"] = numbers(hull.prices[:rows], 2)
        title = f"Prices per MWh; the convex hull's bound is {hull.bound:z,.2f}"
        return [Table(title, columns, case.periods, text_columns=0), *settlement_tables(settlement, most)]

    return Addendum({"convex_hull_prices": content | _content(settlement)}, sheets, tables)


def value_addendum(value: "StochasticValue") -> Addendum:
    estimates = {key: getattr(value, key) for key in _VALUE_TITLES}
    content = {
        key: {name: figure if math.isfinite(figure) else None for name, figure in estimate._asdict().items()}
        for key, estimate in estimates.items()
    }
    columns = dict(zip(("value", "low", "high"), zip(*estimates.values(), strict=True), strict=True))
    shown = {"Expected cost": list(_VALUE_TITLES.values())}
    shown |= zip(
        ("Found", "At least", "At most"), (numbers(each, 2) for each in columns.values()), strict=True
    )
    table = Table("What planning for the scenarios was worth", shown, len(estimates))
    sheet = by_name("figure", list(estimates), columns)
    return Addendum({"stochastic_value": content}, {"stochastic_value": sheet}, lambda _: [table])
