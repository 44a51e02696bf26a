"""Reserve products as quantities of units, offers of stores, and rows over both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import PROVIDER, Awards, Offers, Stores
from fastucp.kernels.rows import AWARD, LEVEL, OUTPUT, PRODUCT_ROW, STORE_ROW, Rows, terms_of
from fastucp.model import market_arrays
from fastucp.model.case import Case, series_table
from fastucp.model.market_arrays import RENEWABLE, STORE, counted_towards, offers_of
from fastucp.model.unit import Unit

ROWS_A_STORE = 4  # power and energy, up and down


class AwardSource(NamedTuple):
    """Where a provider's award of a product is found."""

    product: int
    name: str
    resource: int
    quantity: int  # AWARD + product for a unit, and OUTPUT for the offer that stands for a store's award


class Products:
    """The providers of a case that has products, in the order of `market_arrays.Offers`.

    A renewable that provides one is a unit that must run, after the case's own. That way only units
    have awards as quantities. `plain` is the case with that change.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._listed: market_arrays.Offers = offers_of(case)
        kind, provider = self._listed.kind, self._listed.provider
        self.promoted: Ints = np.unique(provider[kind == RENEWABLE])
        self._of_stores = kind == STORE
        after_units = len(case.units) + np.searchsorted(self.promoted, provider)
        self._unit = np.where(kind == RENEWABLE, after_units, provider)
        self._up = np.array([product.direction == "up" for product in case.reserve_products])
        self.plain = _with_renewables_as_units(case, self.promoted.tolist())

    def awards(self, fleet: Fleet) -> Awards:
        case, listed = self._case, self._listed
        own = np.flatnonzero(~self._of_stores)
        providers = np.zeros(len(own), PROVIDER)
        providers["unit"] = self._unit[own]
        providers["product"] = product = listed.product[own]
        providers["up"] = self._up[product]
        providers["offline"] = np.array([each.offline for each in case.reserve_products])[product]
        minutes = np.array([each.minutes for each in case.reserve_products], np.float64)[product]
        ramps = np.array([(unit.ramp_down, unit.ramp_up) for unit in self.plain.units], np.float64)
        reach = ramps[providers["unit"], providers["up"] * 1] * minutes / 60  # NaN where either is absent
        providers["ramp_cap"] = np.where(np.isnan(reach) | providers["offline"], np.inf, reach)
        order = np.lexsort((providers["ramp_cap"], ~providers["up"], providers["offline"], providers["unit"]))
        providers, own = providers[order], own[order]
        return Awards(
            np.searchsorted(providers["unit"], np.arange(len(fleet.units) + 1)),
            providers,
            np.minimum(listed.max[own], fleet.p_max[providers["unit"]]),
            listed.cost[own] * case.period_hours,
            self._offline_room() if providers["offline"].any() else np.zeros((0, case.periods)),
        )

    def _offline_room(self) -> Floats:
        units, periods = self.plain.units, self._case.periods
        least, most, status = (series_table(units, key, periods) for key in ("p_min", "p_max", "status"))
        limit = np.array([unit.startup_limit for unit in units], np.float64)[:, None]
        room: Floats = np.fmin(most, limit) * ((most >= least) & (status != 0))
        return room

    def store_offers(self, stores: Stores) -> Offers:
        """A store's awards feed no bus."""
        listed, own = self._listed, self._of_stores
        power = (stores.periods["charge_max"] + stores.periods["discharge_max"])[listed.provider[own]]
        return Offers(np.zeros(power.shape), np.minimum(listed.max[own], power), listed.cost[own])

    def sources(self, first_store_award: int) -> list[AwardSource]:
        """`first_store_award` is the resource that the first of `store_offers` became."""
        case, listed = self._case, self._listed
        resource = np.where(self._of_stores, first_store_award + np.cumsum(self._of_stores) - 1, self._unit)
        quantity = np.where(self._of_stores, OUTPUT, AWARD + listed.product)
        lists = {market_arrays.UNIT: case.units, RENEWABLE: case.renewables, STORE: case.storage}
        names = [lists[kind][row].name for kind, row in zip(listed.kind, listed.provider, strict=True)]
        columns = listed.product.tolist(), names, resource.tolist(), quantity.tolist()
        return list(map(AwardSource, *columns))

    def rows(self, sources: Sequence[AwardSource], stores: Stores) -> list[Rows]:
        case = self._case
        awarded = terms_of(np.array([source.resource for source in sources], np.int64), OUTPUT)
        awarded["quantity"] = [source.quantity for source in sources]
        rows = []
        for number, (product, counts) in enumerate(
            zip(case.reserve_products, counted_towards(case), strict=True)
        ):
            price = product.shortfall_cost
            penalty = np.inf if price is None else price * case.period_hours
            need = np.full(case.periods, product.requirement, np.float64)
            each = Rows.each_period(
                PRODUCT_ROW, number, awarded[counts[self._listed.product] > 0], need, penalty
            )
            rows.append(each.where(need > 0))
        for store in np.unique(self._listed.provider[self._of_stores]).tolist():
            own = self._of_stores & (self._listed.provider == store)
            rows += self._store_rows(store, stores, awarded["resource"][own], self._listed.product[own])
        return rows

    def _store_rows(self, k: int, stores: Stores, offers: Ints, products: Ints) -> list[Rows]:
        """Its awards keep within its power, and within the energy or the room that it has."""
        case = self._case
        store, limits = case.storage[k], stores.periods[k]
        own = np.array([len(self.plain.units) + k])
        periods = (
            np.array([each.sustain_hours for each in case.reserve_products])[products] / case.period_hours
        )
        lowest = np.full(case.periods, store.level_min) / case.period_hours  # without the final level
        up = self._up[products]
        kinds = (
            (up, 1.0, OUTPUT, -1.0, -limits["discharge_max"]),
            (~up, 1.0, OUTPUT, 1.0, -limits["charge_max"]),
            (up, periods / store.discharge_efficiency, LEVEL, 1.0, lowest),
            (~up, periods * store.charge_efficiency, LEVEL, -1.0, -limits["level_max"]),
        )
        rows = []
        for number, (chosen, use, quantity, sign, need) in enumerate(kinds, ROWS_A_STORE * k):
            if chosen.any():
                terms = np.concatenate(
                    [terms_of(own, quantity, sign), terms_of(offers, OUTPUT, -use)[chosen]]
                )
                rows.append(Rows.each_period(STORE_ROW, number, terms, need))
        return rows


def _with_renewables_as_units(case: Case, promoted: list[int]) -> Case:
    if not promoted:
        return case
    units = [
        Unit(each.name, p_min=each.p_min, p_max=each.p_max, cost_linear=each.cost, bus=each.bus, status=1)
        for each in (case.renewables[row] for row in promoted)
    ]
    others = [each for row, each in enumerate(case.renewables) if row not in promoted]
    return case.replace(
        units=[*case.units, *units], renewables=others, reserve_products=(), constraints=(), budgets=()
    )
