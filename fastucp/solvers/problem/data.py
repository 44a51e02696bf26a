"""The one description of a case that the bound, the dispatch, the MILP and the infeasibility checks read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import (
    RENEWABLE,
    STORE,
    STORE_PERIOD,
    Awards,
    Offers,
    Stores,
    UnitExtras,
    no_awards,
)
from fastucp.kernels.rows import (
    BALANCE_ROW,
    CREW_ROW,
    OUTPUT,
    QUANTITIES,
    RESERVE,
    RESERVE_ROW,
    START,
    Rows,
    terms_of,
)
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case
from fastucp.model.features import LABELS, features
from fastucp.model.grid import bus_rows
from fastucp.solvers.problem.packing import pack
from fastucp.solvers.problem.resources import (
    Connections,
    connected,
    joined_connections,
    pack_extras,
    pack_offers,
    pack_stores,
)

if TYPE_CHECKING:
    from fastucp.solvers.problem.network import Network

# What the `Fleet` holds whole, of all that format 2 adds.
_IN_THE_FLEET = LABELS | {"cost_points"}


class AwardSource(NamedTuple):
    """Where a provider's award of a product is found."""

    product: int
    name: str
    resource: int
    quantity: int  # AWARD + product for a unit, and OUTPUT for the offer that stands for a store's award


class Scenarios(NamedTuple):
    """The problems of which a problem is the copies side by side. Unit i of part s is unit s · N + i."""

    cases: Sequence[Case]
    parts: Sequence[ProblemData]  # their costs are not weighted
    probabilities: Floats
    shared: Flags  # for each of the N units: whether its copies have one commitment
    resources: Sequence[Ints]  # for each part, its resources' numbers in the whole


@dataclass(frozen=True)
class ProblemData:
    """Resources are numbered units, then stores, then offers.

    `rows` has a balance row for each island and period, island by island; then the system's reserve, one
    row a period; then zones and crews. Line rows are too many to hold: `network` finds those that matter.
    """

    fleet: Fleet
    extras: UnitExtras
    stores: Stores
    offers: Offers
    offer_kinds: Ints
    renewable_resource: Ints  # for each renewable: an offer, or a unit if it provides a product
    connections: Connections
    island: Ints  # of each bus
    rows: Rows
    network: Network | None
    fleet_is_whole: bool  # the fleet alone is the case, so the one-bus kernels apply
    awards: Awards
    award_sources: Sequence[AwardSource] = ()
    quantities: int = QUANTITIES  # how many a table of them needs
    scenarios: Scenarios | None = None

    @property
    def first_store(self) -> int:
        return len(self.fleet.units)

    @property
    def first_offer(self) -> int:
        return self.first_store + len(self.stores.stores)

    @property
    def resources(self) -> int:
        return len(self.connections.bus)

    @property
    def periods(self) -> int:
        return len(self.fleet.periods)


def problem_data(case: Case) -> ProblemData:
    fleet = pack(case)
    stores = pack_stores(case)
    listed = pack_offers(case, fleet, stores)
    connections = joined_connections(
        connected(bus_rows(case, case.units)), connected(bus_rows(case, case.storage)), listed.connections
    )
    demand = bus_demand(case)
    network = None
    island = np.arange(len(demand))
    if case.lines:
        from fastucp.solvers.problem.network import Network

        network = Network(case, connections)
        island = network.island
    first, *others = [*_balance_rows(demand, island, connections), *_unit_rows(case)]
    return ProblemData(
        fleet=fleet,
        extras=pack_extras(case),
        stores=stores,
        offers=listed.offers,
        offer_kinds=listed.kinds,
        renewable_resource=len(case.units) + len(case.storage) + listed.renewable_offer,
        connections=connections,
        island=island,
        rows=first.joined(*others),
        network=network,
        fleet_is_whole=features(case) <= _IN_THE_FLEET,
        awards=no_awards(*fleet.p_max.shape),
    )


def _balance_rows(demand: Floats, island: Ints, connections: Connections) -> list[Rows]:
    rows = []
    for number in range(island.max() + 1):
        inside = island == number
        weights = connections.weigh(inside * 1.0)
        members = np.flatnonzero(weights)
        terms = terms_of(members, OUTPUT, weights[members])
        rows.append(Rows.each_period(BALANCE_ROW, number, terms, demand[inside].sum(axis=0)))
    return rows


def _unit_rows(case: Case) -> list[Rows]:
    """Reserve and crews. Only units have terms in these, so neither shed load nor a store is reserve."""

    def reserve(owner: int, units: Ints, need: object, price: float | None) -> Rows:
        penalty = np.inf if price is None else price * case.period_hours
        return Rows.each_period(RESERVE_ROW, owner, terms_of(units, RESERVE), each_period(need), penalty)

    def each_period(series: object) -> Floats:
        return np.full(case.periods, series, np.float64)

    def numbered(names: Sequence[str]) -> Ints:
        return np.unique(np.array([number[name] for name in names], np.int64))

    number = {unit.name: i for i, unit in enumerate(case.units)} if case.reserve_zones or case.crews else {}
    rows = [reserve(0, np.arange(len(case.units)), case.reserve, case.reserve_shortfall_cost)]
    for k, zone in enumerate(case.reserve_zones, 1):
        held = reserve(k, numbered(zone.units), zone.reserve, zone.shortfall_cost)
        rows.append(held.where(held.table["need"] > 0))
    for k, crew in enumerate(case.crews):
        starts = terms_of(numbered(crew.units), START, -1.0)
        if len(starts) > crew.max_starts:
            rows.append(Rows.each_period(CREW_ROW, k, starts, each_period(-crew.max_starts)))
    return rows


def fleet_data(fleet: Fleet) -> ProblemData:
    """The problem that a fleet is by itself, such as a sample of the case or a stretch of its periods."""
    count, periods = fleet.p_max.shape
    wind = Offers(
        *np.array([[fleet.periods["renewable_min"]], [fleet.periods["renewable_max"]], [[0.0] * periods]])
    )
    connections = connected(np.zeros(count + 1, np.int64))
    island = np.zeros(1, np.int64)
    (balance,) = _balance_rows(fleet.periods["demand"][None], island, connections)
    reserve = Rows.each_period(RESERVE_ROW, 0, terms_of(np.arange(count), RESERVE), fleet.periods["reserve"])
    return ProblemData(
        fleet=fleet,
        extras=UnitExtras(
            np.zeros((count, periods)),
            np.zeros((count, periods)),
            np.full(count, np.inf),
            np.zeros((count, periods)),
        ),
        stores=Stores(np.zeros(0, STORE), np.zeros((0, periods), STORE_PERIOD)),
        offers=wind,
        offer_kinds=np.array([RENEWABLE]),
        renewable_resource=np.array([count]),
        connections=connections,
        island=island,
        rows=balance.joined(reserve),
        network=None,
        fleet_is_whole=True,
        awards=no_awards(count, periods),
    )
