"""Case → stores and offers, and the buses that every resource feeds."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import (
    FLEXIBLE_LOAD,
    LINK,
    RENEWABLE,
    SHED,
    STORE,
    STORE_AWARD,
    STORE_PERIOD,
    SURPLUS,
    Offers,
    Stores,
    UnitExtras,
)
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case, series_table
from fastucp.model.grid import bus_rows
from fastucp.solvers.problem.packing import UnitCosts


class Connections(NamedTuple):
    """Each MW of a resource's OUTPUT feeds `factor` MW into `bus`. Both are (resources, 2), for links."""

    bus: Ints
    factor: Floats

    def weigh(self, by_bus: Floats) -> Floats:
        """From a coefficient on each bus's injection to one on each resource's OUTPUT."""
        weights: Floats = (by_bus[self.bus] * self.factor).sum(axis=1)
        return weights

    def injections(self, output: Floats, buses: int) -> Floats:
        """From (resources, periods) to (buses, periods)."""
        total = np.zeros((buses, output.shape[1]))
        for bus, factor in zip(self.bus.T, self.factor.T, strict=True):
            used = np.flatnonzero(factor)
            np.add.at(total, bus[used], factor[used, None] * output[used])
        return total


class OfferList(NamedTuple):
    offers: Offers
    kinds: Ints
    connections: Connections
    renewable_offer: Ints  # for each renewable: those of one bus and cost make one offer


def connected(bus: Ints, factor: float = 1.0) -> Connections:
    return Connections(np.column_stack([bus, bus]), np.tile([factor, 0.0], (len(bus), 1)))


def joined_connections(*parts: Connections) -> Connections:
    return Connections(*map(np.concatenate, zip(*parts, strict=True)))


def pack_extras(case: Case, costs: UnitCosts) -> UnitExtras:
    linear, fixed = costs.linear[1], costs.fixed[1]
    if case.period_hours != 1:
        linear, fixed = linear * case.period_hours, fixed * case.period_hours
    limits = [np.inf if unit.reserve_max is None else unit.reserve_max for unit in case.units]
    return UnitExtras(linear, fixed, np.array(limits), costs.start[1])


def pack_stores(case: Case) -> Stores:
    hours = case.period_hours
    stores = np.zeros(len(case.storage), STORE)
    periods = np.zeros((len(case.storage), case.periods), STORE_PERIOD)
    if not case.storage:
        return Stores(stores, periods)
    for key in ("charge_efficiency", "discharge_efficiency", "cyclic"):
        stores[key] = [getattr(store, key) for store in case.storage]
    stores["retention"] = [(1 - store.loss) ** hours for store in case.storage]
    stores["initial_level"] = [store.initial_level / hours for store in case.storage]
    for key in STORE_PERIOD.names or ():
        scale = hours if key.endswith("cost") else 1 / hours if key.startswith("level") else 1.0
        periods[key] = series_table(case.storage, key, case.periods) * scale
    final = [store.final_level / hours for store in case.storage]
    periods["level_min"][:, -1] = np.maximum(periods["level_min"][:, -1], final)
    return Stores(stores, periods)


def pack_offers(
    case: Case, fleet: Fleet, stores: Stores, apart: list[bool], store_awards: Offers | None
) -> OfferList:
    """`apart` says of each renewable whether it needs an offer of its own."""
    renewables, at_buses, renewable_offer = _renewables(case, apart)
    parts = {
        RENEWABLE: (renewables, at_buses),
        FLEXIBLE_LOAD: _flexible_loads(case),
        LINK: _links(case),
    }
    if store_awards:
        parts[STORE_AWARD] = store_awards, connected(np.zeros(len(store_awards.low), np.int64), 0.0)
    demand = bus_demand(case)
    every_bus = np.arange(len(demand))
    if case.shed_cost is not None:
        parts[SHED] = _up_to(np.maximum(demand, 0.0), case.shed_cost), connected(every_bus)
    if case.surplus_cost is not None:
        # Any bound would do that no schedule can reach.
        links, ends = parts[LINK]
        most = fleet.p_max.sum(axis=0) + renewables.high.sum(axis=0) + np.maximum(-demand, 0).sum(axis=0)
        most += stores.periods["discharge_max"].sum(axis=0)
        most += (np.maximum(-links.low, links.high) * np.abs(ends.factor).max(axis=1)[:, None]).sum(axis=0)
        parts[SURPLUS] = (
            _up_to(np.tile(most, (len(demand), 1)), case.surplus_cost),
            connected(every_bus, -1.0),
        )
    low, high, cost = map(np.concatenate, zip(*(offers for offers, _ in parts.values()), strict=True))
    return OfferList(
        Offers(low, high, cost * case.period_hours),
        np.repeat(list(parts), [len(offers.low) for offers, _ in parts.values()]),
        joined_connections(*(connections for _, connections in parts.values())),
        renewable_offer,
    )


def _up_to(high: Floats, cost: float | Floats) -> Offers:
    return Offers(np.zeros(high.shape), high, np.broadcast_to(cost, high.shape))


def _renewables(case: Case, apart: list[bool]) -> tuple[Offers, Connections, Ints]:
    buses = bus_rows(case, case.renewables)
    known: dict[object, int] = {}
    alike = zip(buses.tolist(), (source.cost for source in case.renewables), strict=True)
    keys = (row if apart[row] else key for row, key in enumerate(alike))
    offer = np.array([known.setdefault(key, len(known)) for key in keys], np.int64)
    first = np.unique(offer, return_index=True)[1]
    low, high = np.zeros((2, len(known), case.periods))
    np.add.at(low, offer, series_table(case.renewables, "p_min", case.periods))
    np.add.at(high, offer, series_table(case.renewables, "p_max", case.periods))
    cost = series_table([case.renewables[k] for k in first], "cost", case.periods)
    return Offers(low, high, cost), connected(buses[first]), offer


def _flexible_loads(case: Case) -> tuple[Offers, Connections]:
    high, value = (series_table(case.flexible_loads, key, case.periods) for key in ("p_max", "value"))
    return _up_to(high, -value), connected(bus_rows(case, case.flexible_loads), -1.0)


def _links(case: Case) -> tuple[Offers, Connections]:
    offers = Offers(*(series_table(case.links, key, case.periods) for key in ("p_min", "p_max", "cost")))
    ends = np.column_stack([bus_rows(case, case.links, end) for end in ("from_bus", "to_bus")])
    factors = np.array([(-1.0, link.efficiency) for link in case.links]).reshape(-1, 2)
    return offers, Connections(ends, factors)
