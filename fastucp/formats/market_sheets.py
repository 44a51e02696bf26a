"""The sheets that format 3 adds to a solution's workbook."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.sheet_rows import Rows, by_period, plain
from fastucp.model.result import Result
from fastucp.model.settlement import Settlement
from fastucp.model.stamps import period_labels
from fastucp.model.standings import Standing, standings
from fastucp.report.futures import scenario_figures

# The columns of each kind of rule, with the series that they hold.
_COLUMNS = {
    "product": {"required": "min", "held": "used", "shortfall": "shortfall", "price": "price"},
    "constraint": {"value": "used", "min": "min", "max": "max", "price": "price"},
}


def market_sheets(result: Result) -> dict[str, Rows]:
    every = standings(result)
    tables = {
        "commodities": result.commodities,
        "awards": {
            key: {name: mw for name, mw in rows.items() if mw.any()} for key, rows in result.awards.items()
        },
    }
    for kind, columns in _COLUMNS.items():
        tables[f"{kind}s"] = {
            each.name: {title: getattr(each.series, key) for title, key in columns.items()}
            for each in every
            if each.kind == kind
        }
    times = period_labels(result.case)
    sheets = {title: named_twice(table, times) for title, table in tables.items() if any(table.values())}
    if budgets := [each for each in every if each.kind == "budget"]:
        sheets["budgets"] = _budgets(budgets)
    if result.scenarios:
        sheets |= _scenarios(result, times)
    elif result.case.reserve_products and result.bus_prices is not None:
        sheets |= settlement_sheets(Settlement(result))
    return sheets


def named_twice(table: Mapping[str, Mapping[str, Floats]], times: list[str] | None) -> Rows:
    """A column for each pair of names, such as "CO2: G1"."""
    names = [f"{outer}: {inner}" for outer, rows in table.items() for inner in rows]
    return by_period(names, np.array([row for rows in table.values() for row in rows.values()]), times)


def _budgets(budgets: list[Standing]) -> Rows:
    rows: Rows = [["budget", "first_period", "last_period", "used", "min", "max", "price"]]
    for each in budgets:
        for first, end in zip([-1, *each.ends], each.ends, strict=False):
            rows.append(
                [*map(plain, (each.name, first + 2, end + 1, *(row[end] for row in each.series[:4])))]
            )
    return rows


def _scenarios(result: Result, times: list[str] | None) -> dict[str, Rows]:
    each = {
        name: {
            "cost": np.sum([*own.costs_by_kind.values()], axis=0),
            "demand": own.case.demand,
            "shed": own.shed.sum(axis=0),
        }
        | ({} if own.prices is None else {"price": own.prices})
        for name, own in result.scenarios.items()
    }
    return {
        "scenarios": by_name("scenario", list(result.scenarios), scenario_figures(result)),
        "scenario_periods": named_twice(each, times),
    }


def settlement_sheets(settlement: Settlement) -> dict[str, Rows]:
    names = [member.name for member in settlement.resources]
    paid = settlement.payments()
    prefix = "hull_" if settlement.hull else ""
    return {
        f"{prefix}settlement": by_name("resource", names, settlement.columns),
        f"{prefix}payments": by_name("payment", list(paid), {"amount": paid.values()}),
    }


def by_name(title: str, names: list[str], columns: Mapping[str, Any]) -> Rows:
    return [[*map(plain, row)] for row in ((title, *columns), *zip(names, *columns.values(), strict=True))]
