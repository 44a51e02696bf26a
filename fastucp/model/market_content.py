"""The keys that format 3 adds to a solution file."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastucp.model.result import Result

# The prices that a result holds by name, each with the list of the case that the names are from.
NAMED_PRICES = {
    "zone_prices": "reserve_zones",
    "product_prices": "reserve_products",
    "constraint_prices": "constraints",
    "budget_prices": "budgets",
}


def market_content(result: Result) -> dict[str, Any]:
    content: dict[str, Any] = {}
    if result.awards:
        # Most providers get none, and a name that is left out stands for zeros.
        content["awards"] = {
            product: {name: row.tolist() for name, row in awards.items() if row.any()}
            for product, awards in result.awards.items()
        }
    if result.reserve_prices is not None and result.case.reserve.any():
        content["reserve_prices"] = result.reserve_prices.tolist()
    for key in NAMED_PRICES:
        if prices := getattr(result, key):
            content[key] = _as_lists(prices)
    if result.commodities:
        content["commodities"] = {name: _as_lists(amounts) for name, amounts in result.commodities.items()}
    return content


def scenario_content(result: Result) -> dict[str, Any]:
    """The commitment that all scenarios share, for the reader, and each one's solution."""
    units = zip(result.case.units, result.commitment.tolist(), strict=True)
    return {
        "commitment": {unit.name: states for unit, states in units if not unit.quick_start},
        "scenarios": {name: own.to_dict() for name, own in result.scenarios.items()},
    }


def _as_lists(rows: dict[str, Any]) -> dict[str, list[float]]:
    return {name: row.tolist() for name, row in rows.items()}
