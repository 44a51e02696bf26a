"""Who has each quantity of a case: a product's providers, a commodity's units, and so on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fastucp.model.product import ReserveProduct
from fastucp.model.quantities import QUANTITIES

if TYPE_CHECKING:
    from fastucp.model.case import Case

PROVIDER_LISTS = ("units", "renewables", "storage")


def commodity_names(case: Case) -> list[str]:
    return list(dict.fromkeys(name for unit in case.units for name in unit.rates))


def provider_names(case: Case, product: ReserveProduct) -> Sequence[str]:
    if product.providers is not None:
        return product.providers
    return [unit.name for unit in case.units if unit.quick_start or not product.offline]


def owner_names(case: Case, quantity: str) -> Sequence[str]:
    """What "all" stands for in a rule's terms."""
    if quantity in QUANTITIES:
        return [member.name for member in getattr(case, QUANTITIES[quantity])]
    for product in case.reserve_products:
        if product.name == quantity:
            return provider_names(case, product)
    return [unit.name for unit in case.units if quantity in unit.rates]
