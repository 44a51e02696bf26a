"""The checker's rules for reserve products, constraints and budgets."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.accounts import MW_TOLERANCE, Accounts
from fastucp.model.case import Case
from fastucp.model.market_arrays import RENEWABLE, STORE, UNIT
from fastucp.model.market_names import PROVIDER_LISTS, provider_names
from fastucp.model.product import DIRECTIONS
from fastucp.model.result import Result
from fastucp.model.stamps import name_period, name_span


def malformed_awards(case: Case, result: Result) -> Iterator[str]:
    providers = {product.name: set(provider_names(case, product)) for product in case.reserve_products}
    for product, awards in result.awards.items():
        known = providers.get(product, ())
        for name, values in awards.items():
            if np.shape(values) != (case.periods,):
                yield f"{product}, {name}: awards have shape {np.shape(values)}, not ({case.periods},)"
            elif name not in known and np.any(values):
                yield f"{product}: {name} has awards, but is not one of its providers"


def broken_market_rules(accounts: Accounts) -> Iterator[str]:
    if accounts.case.reserve_products:
        yield from _offers(accounts)
        yield from _units(accounts)
        yield from _renewables(accounts)
        yield from _stores(accounts)
        yield from _requirements(accounts)
    yield from _linear_rules(accounts)


def _offers(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    offers = accounts.holdings.offers
    awards = accounts.holdings.awards
    within = (awards >= -MW_TOLERANCE) & (awards <= offers.max + MW_TOLERANCE) & np.isfinite(awards)
    for row, period in np.argwhere(~within):
        product = case.reserve_products[offers.product[row]]
        provider = getattr(case, PROVIDER_LISTS[offers.kind[row]])[offers.provider[row]]
        yield (
            f"{provider.name}, {name_period(case, period)}: its award of {product.name}, "
            f"{awards[row, period]:.4f} MW, is outside 0 to {offers.max[row, period]:g}"
        )


def _at_most(case: Case, members: Sequence[Any], held: Floats, room: Floats, message: str) -> Iterator[str]:
    room = np.broadcast_to(np.maximum(room, 0.0), held.shape)
    for row, period in np.argwhere(held > room + MW_TOLERANCE):
        why = message.format(f"{held[row, period]:.4f}", f"{room[row, period]:.4f}")
        yield f"{members[row].name}, {name_period(case, period)}: {why}"


def _power(accounts: Accounts, kind: int, up: Floats, down: Floats) -> Iterator[str]:
    case = accounts.case
    for direction, room in zip(DIRECTIONS, (up, down), strict=True):
        chosen = [p.direction == direction and not p.offline for p in case.reserve_products]
        message = f"is awarded {{}} MW {direction}, but has room for {{}}"
        members = getattr(case, PROVIDER_LISTS[kind])
        yield from _at_most(case, members, accounts.holdings.held(kind, chosen), room, message)


def _units(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    timeline = accounts.timeline
    products = case.reserve_products
    footroom = np.where(timeline.on, timeline.output - timeline.field("p_min"), 0.0)
    yield from _power(accounts, UNIT, timeline.headroom(), footroom)

    times = {(p.direction, p.minutes) for p in products if p.minutes is not None and not p.offline}
    for direction, minutes in sorted(times):
        as_quick = [
            p.direction == direction and not p.offline and (p.minutes or np.inf) <= minutes for p in products
        ]
        reach = timeline.field(f"ramp_{direction}") * minutes / 60
        message = (
            f"is awarded {{}} MW {direction} within {minutes:g} minutes, but ramp_{direction} allows {{}}"
        )
        yield from _at_most(case, case.units, accounts.holdings.held(UNIT, as_quick), reach, message)

    if any(offline := [product.offline for product in products]):
        able = ~timeline.on & (timeline.p_max >= timeline.field("p_min"))
        able &= accounts.table(case.units, "status") != 0
        room = np.where(able, np.minimum(timeline.p_max, timeline.field("startup_limit")), 0.0)
        message = "is awarded {} MW of offline reserve, but a start would give {}"
        yield from _at_most(case, case.units, accounts.holdings.held(UNIT, offline), room, message)


def _renewables(accounts: Accounts) -> Iterator[str]:
    if RENEWABLE in accounts.holdings.offers.kind:
        output = accounts.result.renewable_output
        low, high = (accounts.table(accounts.case.renewables, key) for key in ("p_min", "p_max"))
        yield from _power(accounts, RENEWABLE, high - output, output - low)


def _stores(accounts: Accounts) -> Iterator[str]:
    if STORE not in accounts.holdings.offers.kind:
        return
    case = accounts.case
    result = accounts.result

    def field(key: str) -> Floats:
        return accounts.table(case.storage, key)

    def sustained(direction: str) -> Floats:
        hours = [p.sustain_hours * (p.direction == direction) for p in case.reserve_products]
        return accounts.holdings.held(STORE, hours)

    net = result.discharge - result.charge
    yield from _power(accounts, STORE, field("discharge_max") - net, field("charge_max") + net)
    drawn = sustained("up") / field("discharge_efficiency")
    message = "needs {} MWh to sustain its awards up, but holds {} over level_min"
    yield from _at_most(case, case.storage, drawn, result.level - field("level_min"), message)
    stored = sustained("down") * field("charge_efficiency")
    message = "needs room for {} MWh to sustain its awards down, but has {}"
    yield from _at_most(case, case.storage, stored, field("level_max") - result.level, message)


def _requirements(accounts: Accounts) -> Iterator[str]:
    case = accounts.case
    holdings = accounts.holdings
    hard = np.array([product.shortfall_cost is None for product in case.reserve_products])
    for row, period in np.argwhere(hard[:, None] & (holdings.shortfall > MW_TOLERANCE)):
        yield (
            f"{case.reserve_products[row].name}, {name_period(case, period)}: awards are "
            f"{holdings.counted[row, period]:.4f} MW, under {holdings.requirement[row, period]:.4f}"
        )


def _linear_rules(accounts: Accounts) -> Iterator[str]:
    for use in (*accounts.constraint_use, *accounts.budget_use):
        rule = use.rule
        if rule.penalty < np.inf:
            continue
        for span in np.flatnonzero(use.is_broken):
            low, used, high = rule.min[span], use.used[span], rule.max[span]
            limit = f"over max {high:.10g}" if used > high else f"under min {low:.10g}"
            when = name_span(accounts.case, rule.edges[span], rule.edges[span + 1])
            yield f"{rule.name}, {when}: comes to {used:.4f}, {limit}"
