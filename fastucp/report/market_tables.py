"""The tables of scenarios, commodities, reserve products, rules and the settlement."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.result import Result
from fastucp.model.settlement import Settlement
from fastucp.model.standings import Standing, reserve_standings, standings
from fastucp.model.wording import name_periods
from fastucp.report.findings import amount
from fastucp.report.futures import scenario_figures
from fastucp.report.tables import Table, numbers

_SCENARIO_TITLES = {"shed_mwh": "Shed MWh", "curtailment_mwh": "Curtailed MWh"}
_MOST_COMMODITY_COLUMNS = 2
_SETTLEMENT_TITLES = {
    "energy_revenue": "Energy",
    "reserve_revenue": "Reserve",
    "cost": "Cost",
    "profit": "Profit",
    "make_whole": "Make-whole",
    "lost_opportunity": "Lost opp.",
}
_PAYMENT_TITLES = {
    "load_energy": "Load pays for energy",
    "energy_revenue": "  of which resources get",
    "congestion_rent": "  and the congestion rent is",
    "load_reserve": "Load pays for reserve",
    "make_whole": "Make-whole payments",
    "lost_opportunity": "Lost opportunities",
}


def market_tables(result: Result, most: int) -> Iterator[Table]:
    """Those that the case has something for, each with its `most` telling rows."""
    every = standings(result)
    if result.commodities:
        yield _commodities(result, most)
    if products := [each for each in every if each.kind == "product"]:
        yield _reserves(products + reserve_standings(result), result.case.period_hours, most)
    if constraints := [each for each in every if each.kind == "constraint"]:
        yield _constraints(constraints, most)
    if budgets := [each for each in every if each.kind == "budget"]:
        yield _budgets(budgets, most)
    if result.scenarios:
        yield _scenarios(result, most)


def page_tables(result: Result, most: int) -> Iterator[Table]:
    """What only the page has room for."""
    if result.awards:
        yield _awards(result, most)
    if result.bus_prices is not None and not result.scenarios:
        yield from settlement_tables(Settlement(result), most)


def _figures(values: Any, digits: int = 1) -> list[str]:
    return [cell.replace("nan", "") for cell in numbers(values, digits)]


def _commodities(result: Result, most: int) -> Table:
    case = result.case
    sums = {name: sum(map(np.sum, by_unit.values())) for name, by_unit in result.commodities.items()}
    names = sorted(sums, key=lambda name: -abs(sums[name]))[:most]
    totals = np.array([sums[name] for name in names])
    supplied = case.period_hours * (result.output.sum() + result.renewable_output.sum())
    columns = {
        "Commodity": names,
        "Amount": numbers(totals),
        "Per MWh generated": numbers(totals / max(supplied, MW_TOLERANCE), 3),
    }
    if case.commodity_prices:
        columns["Cost"] = numbers([_paid_for(result, name) for name in names], 2)
    return Table("Commodities", columns, len(result.commodities))


def _paid_for(result: Result, name: str) -> float:
    if result.scenarios:
        return float(
            scenario_figures(result)["probability"]
            @ [_paid_for(own, name) for own in result.scenarios.values()]
        )
    return float(
        np.sum(np.array([*result.commodities[name].values()]) * result.case.commodity_prices.get(name, 0.0))
    )


def _reserves(every: list[Standing], hours: float, most: int) -> Table:
    shown = [each.series for each in every[:most]]
    columns = {
        "Reserve": [each.name for each in every[:most]],
        "Required": numbers([series.min.mean() for series in shown]),
        "Held": numbers([series.used.mean() for series in shown]),
        "Short MWh": numbers([hours * series.shortfall.sum() for series in shown]),
        "Mean price": _figures([series.price.mean() for series in shown], 2),
        "Highest": _figures([series.price.max() for series in shown], 2),
    }
    return Table("Reserves, in mean MW, with their prices per MW and hour", columns, len(every))


def _limits(low: float, high: float) -> str:
    if np.isnan(low) or np.isnan(high):
        return (
            ""
            if np.isnan(low) and np.isnan(high)
            else f"<= {amount(high)}"
            if np.isnan(low)
            else f">= {amount(low)}"
        )
    return f"{amount(low)} to {amount(high)}"


def _constraints(every: list[Standing], most: int) -> Table:
    """Each at its dearest period, or else where it comes nearest to a limit."""
    rows = []
    for each in every:
        used, low, high, price, _, _ = each.series
        room = np.nan_to_num(np.fmin(used - low, high - used), nan=np.inf)
        period = int(np.lexsort((room, -np.abs(np.nan_to_num(price)).round(6)))[0])
        binds = room <= MW_TOLERANCE * np.maximum(1, 1e-2 * np.abs(used))
        rows.append(
            (
                each.name,
                int(binds.sum()),
                period + 1,
                used[period],
                _limits(low[period], high[period]),
                price[period],
            )
        )
    names, counts, periods, use, limits, prices = zip(
        *sorted(rows, key=lambda row: -row[1])[:most], strict=True
    )
    columns = {
        "Constraint": list(names),
        "Binds in": numbers(counts, 0),
        "Tightest": numbers(periods, 0),
        "Value": list(map(amount, use)),
        "Limit": list(limits),
        "Price": _figures(prices, 2),
    }
    return Table(
        "Constraints, by periods, with the tightest one's value and shadow price", columns, len(every)
    )


def _budgets(every: list[Standing], most: int) -> Table:
    spans = [
        (each, first, end) for each in every for first, end in zip([-1, *each.ends], each.ends, strict=False)
    ]
    if len(spans) > most:
        spans.sort(
            key=lambda span: (
                span[1] >= 0 and len(every) <= most,
                -abs(np.nan_to_num(span[0].series.price[span[2]])),
            )
        )
    shown = spans[:most]
    columns = {
        "Budget": [each.name for each, _, _ in shown],
        "Periods": [name_periods(np.arange(end + 1) > first).partition(" ")[2] for _, first, end in shown],
        "Used": [amount(each.series.used[end]) for each, _, end in shown],
        "Limit": [_limits(each.series.min[end], each.series.max[end]) for each, _, end in shown],
        "Price": _figures([each.series.price[end] for each, _, end in shown], 2),
    }
    return Table("Budgets, with the price per unit that each implies", columns, len(spans), text_columns=2)


def _scenarios(result: Result, most: int) -> Table:
    figures = scenario_figures(result)
    rows = np.argsort(-figures["total_cost"], kind="stable")[:most]
    names = list(result.scenarios)
    columns = {
        "Scenario": [names[row] for row in rows],
        "Probability": [f"{100 * share:.3g}%" for share in figures["probability"][rows]],
        "Cost": numbers(figures["total_cost"][rows], 2),
    }
    columns |= {
        title: numbers(figures[key][rows]) for key, title in _SCENARIO_TITLES.items() if key in figures
    }
    for name in list(result.commodities)[: _MOST_COMMODITY_COLUMNS - len(columns) + 4]:
        columns.setdefault(name, numbers(figures[f"{name}_amount"][rows]))
    return Table("Scenarios, the costliest first", columns, len(names))


def _awards(result: Result, most: int) -> Table:
    given = [
        (product, name, row) for product, awards in result.awards.items() for name, row in awards.items()
    ]
    given = [(product, name, row) for product, name, row in given if row.max() > MW_TOLERANCE]
    columns = {
        "Product": [product for product, _, _ in given[:most]],
        "Provider": [name for _, name, _ in given[:most]],
        "Mean MW": numbers([row.mean() for _, _, row in given[:most]], 2),
        "Highest MW": numbers([row.max() for _, _, row in given[:most]], 2),
    }
    return Table("Awards", columns, len(given), text_columns=2)


def settlement_tables(settlement: Settlement, most: int) -> Iterator[Table]:
    sums = settlement.columns
    side_payment = sums.get("lost_opportunity", sums["make_whole"])
    rows = np.lexsort((-sums["profit"], -side_payment.round(2)))
    active = rows[np.any([np.abs(values[rows]) >= 0.005 for values in sums.values()], axis=0)]
    rows = active[:most]
    columns = {"Resource": [settlement.resources[row].name for row in rows]}
    columns |= {
        title: numbers(sums[key][rows], 0) for key, title in _SETTLEMENT_TITLES.items() if key in sums
    }
    prices = "day-ahead and real-time" if settlement.result.day_ahead else "marginal"
    prices = "convex-hull" if settlement.hull else prices
    yield Table(f"Settlement at {prices} prices, the largest side payments first", columns, len(active))
    paid = settlement.payments()
    keys = [key for key in _PAYMENT_TITLES if key in paid]
    columns = {
        "Payment": [_PAYMENT_TITLES[key] for key in keys],
        "Amount": numbers([paid[key] for key in keys], 2),
    }
    yield Table(f"Payments at {prices} prices", columns, len(keys))
