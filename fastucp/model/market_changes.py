"""What becomes of a case's products, rules and scenarios when some of its entries are taken out."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from fastucp.errors import notify
from fastucp.model.consistency import MARKET_LISTS
from fastucp.model.fields import shown
from fastucp.model.linear_rules import ALL, LinearRule
from fastucp.model.market_names import PROVIDER_LISTS, commodity_names
from fastucp.model.product import ReserveProduct
from fastucp.model.quantities import QUANTITIES
from fastucp.model.scenario import Scenario
from fastucp.model.wording import name_some

if TYPE_CHECKING:
    from fastucp.model.case import Case

_FLOWS = {"line_flow", "link_flow"}


def markets_after(case: Case, lists: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of format 3, with no mention of what these shortened lists have lost."""
    gone = {
        key: {member.name for member in getattr(case, key)} - {member.name for member in members}
        for key, members in lists.items()
    }
    kept = {name for unit in lists.get("units", case.units) for name in unit.rates}
    gone["commodity_prices"] = set(commodity_names(case)) - kept
    staying = {member.name for key in PROVIDER_LISTS for member in lists.get(key, getattr(case, key))}
    gone["providers"] = {name for key in PROVIDER_LISTS for name in gone.get(key, ())} - staying
    products, constraints, budgets = (lists.get(key, getattr(case, key)) for key in MARKET_LISTS)
    return {
        "commodity_prices": _without(case.commodity_prices, gone["commodity_prices"]),
        "reserve_products": [_product(product, gone) for product in products],
        "constraints": [_rule(case, rule, gone) for rule in constraints],
        "budgets": [_rule(case, rule, gone) for rule in budgets],
        "scenarios": [_scenario(scenario, gone) for scenario in case.scenarios],
    }


def markets_on_one_bus(case: Case) -> dict[str, Any]:
    """Rules on flows go with the network, and each scenario's demand becomes the sum over its buses."""
    lists: dict[str, Any] = {"buses": (), "lines": (), "links": ()}
    for key in ("constraints", "budgets"):
        lists[key] = [rule for rule in getattr(case, key) if not _FLOWS & rule.terms.keys()]
    if lost := [
        shown(rule.name) for rule in (*case.constraints, *case.budgets) if _FLOWS & rule.terms.keys()
    ]:
        notify(f"one bus has no flows, so the rules on them are left out: {name_some(lost)}")
    changes = markets_after(case, lists)
    changes["scenarios"] = [
        new.replace(changes={**new.changes, "demand": case.scenario(old.name).demand})
        if old.changes.get("buses")
        else new
        for old, new in zip(case.scenarios, changes["scenarios"], strict=True)
    ]
    return changes


def note_overruled(case: Case, changes: Mapping[str, Any]) -> None:
    """A new demand or reserve does nothing in a scenario that has its own."""
    for key in ("demand", "reserve") if "scenarios" not in changes else ():
        if changes.get(key) is None:
            continue
        keys = {key, "buses"} if key == "demand" else {key}
        if own := [shown(scenario.name) for scenario in case.scenarios if keys & scenario.changes.keys()]:
            notify(f"the new {key} does not replace the {key} that these scenarios give: {name_some(own)}")


def _without(names: Any, gone: Collection[str]) -> Any:
    """A list of names, or an object by name, less some of them."""
    if isinstance(names, dict):
        return {name: value for name, value in names.items() if name not in gone}
    return [name for name in names if name not in gone]


def _offers(values: Mapping[str, Any], gone: Collection[str]) -> dict[str, Any]:
    return {key: _without(values[key], gone) for key in ("max", "cost") if isinstance(values.get(key), dict)}


def _product(product: ReserveProduct, gone: dict[str, set[str]]) -> ReserveProduct:
    changes = _offers(vars(product), gone["providers"])
    if product.providers is not None:
        changes["providers"] = _without(product.providers, gone["providers"])
    return product.replace(includes=_without(product.includes, gone.get("reserve_products", ())), **changes)


def _rule(case: Case, rule: LinearRule, gone: dict[str, set[str]]) -> LinearRule:
    products = {product.name for product in case.reserve_products}
    terms = _without(rule.terms, gone["commodity_prices"] | gone.get("reserve_products", set()))
    for quantity, who in terms.items():
        owners = "providers" if quantity in products else QUANTITIES.get(quantity, "units")
        terms[quantity] = who if who == ALL else _without(who, gone.get(owners, ()))
    # A rule with nothing left to add up still holds its limits against 0.
    return rule.replace(terms=terms or {"output": []})


def _scenario(scenario: Scenario, gone: dict[str, set[str]]) -> Scenario:
    changes = dict(scenario.changes)
    for key in changes.keys() & gone.keys():
        changes[key] = _without(changes[key], gone[key])
    for name, change in changes.get("reserve_products", {}).items():
        change = {**change, **_offers(change, gone["providers"])}
        changes["reserve_products"] = {**changes["reserve_products"], name: change}
    return scenario.replace(changes=changes)
