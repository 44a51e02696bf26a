"""The one description of a case that the bound, the dispatch, the MILP and the infeasibility checks read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fastucp.arrays import Flags, Ints, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import (
    RENEWABLE,
    STORE,
    STORE_AWARD,
    STORE_PERIOD,
    Awards,
    Offers,
    Stores,
    UnitExtras,
    no_awards,
)
from fastucp.kernels.rows import (
    AWARD,
    QUANTITIES,
    RESERVE,
    RESERVE_ROW,
    Rows,
    terms_of,
)
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows
from fastucp.model.scenario import scenario_cases
from fastucp.solvers.problem.packing import pack, unit_costs
from fastucp.solvers.problem.products import AwardSource, Products
from fastucp.solvers.problem.resources import (
    Connections,
    connected,
    joined_connections,
    pack_extras,
    pack_offers,
    pack_stores,
)
from fastucp.solvers.problem.rules import named_renewables, rule_rows, rules_of
from fastucp.solvers.problem.scenarios import Scenarios
from fastucp.solvers.problem.system_rows import balance_rows, unit_rows

if TYPE_CHECKING:
    from fastucp.solvers.problem.network import Network


@dataclass(frozen=True)
class ProblemData:
    """Resources are numbered units, then stores, then offers.

    `rows` has a balance row for each island and period, island by island; then the system's reserve, one
    row a period; then zones, crews, rules and products. With scenarios, each has all of those in turn.
    Line rows are too many to hold: `network` finds those that matter.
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

    @property
    def scenario_count(self) -> int:
        return len(self.scenarios.parts) if self.scenarios else 1

    def parts(self) -> list[tuple[ProblemData, Ints]]:
        """Each scenario's own problem, and its resources' numbers in this one. A plain case is one part."""
        if not self.scenarios:
            return [(self, np.arange(self.resources))]
        return list(zip(self.scenarios.parts, self.scenarios.resources, strict=True))

    def is_system_reserve(self, table: Records) -> Flags:
        """For each ROW, whether it is the case's own `reserve`, and not a zone's."""
        owners = self.scenarios.owners[RESERVE_ROW] if self.scenarios else 0
        found: Flags = (table["kind"] == RESERVE_ROW) & (table["owner"] == table["scenario"] * owners)
        return found


def problem_data(case: Case, like: ProblemData | None = None) -> ProblemData:
    """`like` is the problem of a case that differs only in its series. It saves factoring the network."""
    if case.scenarios:
        from fastucp.solvers.problem.side_by_side import side_by_side

        cases = scenario_cases(case)
        first = problem_data(cases[0], like)
        return side_by_side(case, cases, [first, *(problem_data(each, first) for each in cases[1:])])
    rules = rules_of(case)
    products = Products(case) if case.reserve_products else None
    data = _without_rules(case, products, named_renewables(rules), like)
    added = rule_rows(rules, data, case.period_hours)
    if products:
        added += products.rows(data.award_sources, data.stores)
    if not added:
        return data
    rows = data.rows.joined(*added)
    quantities = max(data.quantities, int(rows.terms["quantity"].max()) + 1)
    return replace(data, rows=rows, quantities=quantities)


def _without_rules(
    case: Case, products: Products | None, apart: set[int], like: ProblemData | None
) -> ProblemData:
    """`apart` are the renewables that need an offer of their own."""
    plain = products.plain if products else case
    costs = unit_costs(plain)
    fleet = pack(plain, costs)
    stores = pack_stores(case)
    first_offer = len(plain.units) + len(case.storage)
    is_offer = np.ones(len(case.renewables), np.bool_)
    is_offer[products.promoted if products else []] = False
    own_offer = [row in apart for row in np.flatnonzero(is_offer).tolist()]
    listed = pack_offers(plain, fleet, stores, own_offer, products.store_offers(stores) if products else None)
    renewable_resource = len(case.units) + np.cumsum(~is_offer) - 1
    renewable_resource[is_offer] = first_offer + listed.renewable_offer
    connections = joined_connections(
        connected(bus_rows(case, plain.units)), connected(bus_rows(case, case.storage)), listed.connections
    )
    demand = bus_demand(case)
    network = None
    island = np.arange(len(demand))
    if case.lines:
        from fastucp.solvers.problem.network import Network

        network = Network(case, connections, like.network if like else None)
        island = network.island
    first_store_award = first_offer + int(np.searchsorted(listed.kinds, STORE_AWARD))
    return ProblemData(
        fleet=fleet,
        extras=pack_extras(plain, costs),
        stores=stores,
        offers=listed.offers,
        offer_kinds=listed.kinds,
        renewable_resource=renewable_resource,
        connections=connections,
        island=island,
        rows=balance_rows(demand, island, connections).joined(*unit_rows(case)),
        network=network,
        awards=products.awards(fleet) if products else no_awards(*fleet.p_max.shape),
        award_sources=products.sources(first_store_award) if products else (),
        quantities=AWARD + len(case.reserve_products) if products else QUANTITIES,
    )


def fleet_data(fleet: Fleet) -> ProblemData:
    """The problem that a fleet is by itself, such as a sample of the case or a stretch of its periods."""
    count, periods = fleet.p_max.shape
    wind = Offers(
        *np.array([[fleet.periods["renewable_min"]], [fleet.periods["renewable_max"]], [[0.0] * periods]])
    )
    connections = connected(np.zeros(count + 1, np.int64))
    island = np.zeros(1, np.int64)
    balance = balance_rows(fleet.periods["demand"][None], island, connections)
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
        awards=no_awards(count, periods),
    )
