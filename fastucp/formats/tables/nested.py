"""Entries that take several rows: a zone's units, a product's offers, a rule's terms, a scenario's changes.

Each row repeats the entry's name. A value that belongs to the whole entry need stand in only one.
"""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from fastucp.formats.tables.headers import series_header, series_path
from fastucp.model.fields import BadValue, shown
from fastucp.model.linear_rules import ALL

# The values of one row by key, without those of empty cells.
Values = dict[str, Any]


class Word(str):
    """A cell that stands for itself, and is no entry's name."""


EVERYONE, NO_ONE = Word(ALL), Word("[]")


class Nesting(NamedTuple):
    """`join` makes the `fields` of an entry from the `columns` of its rows, and `split` undoes that."""

    fields: tuple[str, ...]
    columns: tuple[str, ...]
    join: Callable[[list[Values]], Values]
    split: Callable[[Any], Iterator[Values]]


def _column(rows: list[Values], key: str) -> list[Any]:
    return [row[key] for row in rows if key in row and row[key] is not NO_ONE]


def _side_by_side(*columns: list[Values]) -> Iterator[Values]:
    for parts in zip_longest(*columns, fillvalue={}):
        yield {key: value for part in parts for key, value in part.items()}


def _join_product(rows: list[Values]) -> Values:
    fields: Values = {"includes": _column(rows, "includes")}
    if any("providers" in row for row in rows):
        fields["providers"] = _column(rows, "providers")
    for key in ("max", "cost"):
        for row in (row for row in rows if f"offer_{key}" in row):
            if "offer" not in row or row["offer"] in fields.setdefault(key, {}):
                raise BadValue(f"each offer_{key} needs a provider of its own in the column 'offer'")
            fields[key][row["offer"]] = row[f"offer_{key}"]
    return fields


def _split_product(product: Any) -> Iterator[Values]:
    offers: dict[str, Values] = {}
    for key in ("max", "cost"):
        by_provider = getattr(product, key)
        for name, value in by_provider.items() if isinstance(by_provider, dict) else ():
            offers.setdefault(name, {"offer": name})[f"offer_{key}"] = value
    providers = () if product.providers is None else product.providers or [NO_ONE]
    includes = [{"includes": name} for name in product.includes]
    return _side_by_side(includes, [{"providers": name} for name in providers], list(offers.values()))


def _join_terms(rows: list[Values]) -> Values:
    by_quantity: dict[str, list[Values]] = {}
    quantity = None
    for row in filter(None, rows):
        if (quantity := row.get("quantity", quantity)) is None or "of" not in row:
            raise BadValue("each term needs a quantity, and in the column 'of' a name or all")
        by_quantity.setdefault(quantity, []).append(row)
    terms: Values = {}
    for quantity, own in by_quantity.items():
        names = _column(own, "of")
        if any(name is EVERYONE for name in names) and (len(own) > 1 or own[0].get("weight", 1) != 1):
            raise BadValue(f"all of {shown(quantity)} takes one row and no weight; name each to weigh them")
        if len(set(names)) < len(names):
            raise BadValue(f"names one entry twice for {shown(quantity)}; add up its weights")
        weights = {row["of"]: row.get("weight", 1.0) for row in own if row["of"] is not NO_ONE}
        terms[quantity] = ALL if own[0]["of"] is EVERYONE else weights if _column(own, "weight") else names
    return {"terms": terms}


def _split_terms(rule: Any) -> Iterator[Values]:
    for quantity, who in rule.terms.items():
        for name in [EVERYONE] if who == ALL else who or [NO_ONE]:
            weight = {"weight": who.get(name, 1.0)} if isinstance(who, dict) else {}
            yield {"quantity": quantity, "of": name} | weight


def add_change(changes: Values, header: str, value: Any) -> None:
    """`header` names a series as the demand table does."""
    if not (path := series_path(header)):
        raise BadValue(
            f"{shown(header)} is no series; write demand, reserve, or one like renewables.p_max:NAME"
        )
    for step in path[:-1]:
        changes = changes.setdefault(step, {})
    if path[-1] in changes:
        raise BadValue(f"changes {shown(header)} twice")
    changes[path[-1]] = value


def _join_changes(rows: list[Values]) -> Values:
    changes: Values = {}
    for row in filter(None, rows):
        periods = sorted(int(key) for key in row if key.isdigit())
        if periods != list(range(1, len(periods) + 1)) or (periods and "value" in row):
            raise BadValue("a change needs either one value, or a value under each period's number")
        add_change(changes, row.get("series", ""), [row[str(each)] for each in periods] or row.get("value"))
    return {"changes": changes}


def _split_changes(scenario: Any) -> Iterator[Values]:
    for title, change in scenario.changes.items():
        if not isinstance(change, dict):
            found = {title: change}
        elif title == "commodity_prices":
            found = {series_header(title, "price", name): price for name, price in change.items()}
        else:
            found = {series_header(title, key, name): own[key] for name, own in change.items() for key in own}
        for header, value in found.items():
            if isinstance(value, tuple) and None not in value:
                yield {"series": Word(header)} | {str(period): each for period, each in enumerate(value, 1)}
            else:
                yield {"series": Word(header)} | ({} if value is None else {"value": value})


_UNITS = Nesting(
    ("units",),
    ("units",),
    lambda rows: {"units": _column(rows, "units")},
    lambda group: ({"units": name} for name in group.units),
)
_TERMS = Nesting(("terms",), ("quantity", "of", "weight"), _join_terms, _split_terms)
_OFFERS = ("includes", "providers", "offer", "offer_max", "offer_cost")
NESTINGS = {
    "reserve_zones": _UNITS,
    "crews": _UNITS,
    "reserve_products": Nesting(("includes", "providers"), _OFFERS, _join_product, _split_product),
    "constraints": _TERMS,
    "budgets": _TERMS,
    "scenarios": Nesting(("changes",), ("series", "value"), _join_changes, _split_changes),
}
