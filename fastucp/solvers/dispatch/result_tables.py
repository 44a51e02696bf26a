"""From a dispatch to the tables of a `Result`, in the case's own measures and order."""

from __future__ import annotations

from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.resources import FLEXIBLE_LOAD, LINK, SHED, SURPLUS
from fastucp.kernels.rows import BALANCE_ROW, LINE_ROW
from fastucp.model.case import Case, series_table
from fastucp.model.result import BindingLimit
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.dispatch.whole_horizon import dearest_megawatt
from fastucp.solvers.problem.data import ProblemData

_OFFER_TABLES = {"flexible_load": FLEXIBLE_LOAD, "link_flow": LINK, "shed": SHED, "surplus": SURPLUS}
_LEAST_SHADOW_PRICE = 1e-6  # of the dearest MW
_AT_THE_LIMIT_MW = 1e-3
_UNBOUNDED = 0.1  # of the penalty on a hard row


def general_tables(case: Case, data: ProblemData, found: Dispatch, penalty: float) -> dict[str, Any]:
    offers = found.resources.output[data.first_offer :]
    tables: dict[str, Any] = {
        key: offers[data.offer_kinds == kind]
        for key, kind in _OFFER_TABLES.items()
        if kind in data.offer_kinds
    }
    multipliers = _finite_multipliers(data, found, penalty) / case.period_hours
    prices = _bus_prices(data, found, multipliers)
    if case.shed_cost is not None:
        # More demand may also be shed, which the multipliers don't know.
        sheddable = data.offers.high[data.offer_kinds == SHED] > 0
        prices = np.where(sheddable, np.minimum(prices, case.shed_cost), prices)
    tables["bus_prices" if case.buses else "prices"] = prices if case.buses else prices[0]
    return tables | {
        "renewable_output": _share_curtailment(case, data, offers),
        "charge": found.resources.charge,
        "discharge": found.resources.discharge,
        "level": found.resources.level * case.period_hours,
        "binding_limits": _binding_limits(case, data, found, multipliers),
    }


def _share_curtailment(case: Case, data: ProblemData, offers: Floats) -> Floats:
    """The sources of one offer all give up the same share of what they may."""
    if not case.renewables:
        return np.zeros((0, case.periods))
    low, high = (series_table(case.renewables, key, case.periods) for key in ("p_min", "p_max"))
    own = data.renewable_resource - data.first_offer
    room = (data.offers.high - data.offers.low)[own]
    share = np.divide(offers[own] - data.offers.low[own], room, out=np.ones_like(room), where=room > 0)
    output: Floats = low + (high - low) * np.clip(share, 0.0, 1.0)
    return output


def _finite_multipliers(data: ProblemData, found: Dispatch, penalty: float) -> Floats:
    """Where a row is met exactly and one MW more can't be had, any price up to the penalty is optimal.

    That figure says nothing of the case, so the dearest MW stands in for it.
    """
    multipliers = found.resources.multipliers
    table = found.matrix.rows.table
    dearest = max(dearest_megawatt(data.fleet), float(np.abs(data.offers.cost).max(initial=0.0)))
    unbounded = np.isin(table["period"], table["period"][np.abs(multipliers) > _UNBOUNDED * penalty])
    stand_in = np.clip(multipliers, -dearest, dearest) * (table["kind"] == BALANCE_ROW)
    return np.where(unbounded, stand_in, multipliers)


def _bus_prices(data: ProblemData, found: Dispatch, multipliers: Floats) -> Floats:
    islands = data.island.max() + 1
    prices: Floats = multipliers[: islands * data.periods].reshape(islands, -1)[data.island]
    table = found.matrix.rows.table
    if data.network:
        for r in np.flatnonzero(table["kind"] == LINE_ROW):
            line, lost, t, direction = table[["owner", "contingency", "period", "direction"]][r].tolist()
            prices[:, t] -= direction * multipliers[r] * data.network.shift_factors(line, lost)
    return prices


def _binding_limits(
    case: Case, data: ProblemData, found: Dispatch, multipliers: Floats
) -> tuple[BindingLimit, ...]:
    if not (network := data.network):
        return ()
    table = found.matrix.rows.table
    binds = (table["kind"] == LINE_ROW) & (found.lacking > -_AT_THE_LIMIT_MW)
    binds &= multipliers * case.period_hours > _LEAST_SHADOW_PRICE * dearest_megawatt(data.fleet)
    flows = network.flows(found.resources.output)
    keys = table[["period", "owner", "contingency"]][binds].tolist()
    return tuple(
        BindingLimit(
            line=case.lines[line].name,
            period=t + 1,
            contingency=case.lines[lost].name if lost >= 0 else None,
            flow=network.flow_after(flows, line, lost, t),
            limit=float((network.limit if lost < 0 else network.emergency_limit)[line, t]),
            shadow_price=price,
        )
        for (t, line, lost), price in sorted(zip(keys, multipliers[binds].tolist(), strict=True))
    )
