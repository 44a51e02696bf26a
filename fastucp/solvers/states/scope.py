"""What the state table and `dp` take of a case, and how the paper's methods see the rest of it."""

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import Offers
from fastucp.kernels.rows import CREW_ROW, RESERVE_ROW
from fastucp.kernels.states.paths import Crews
from fastucp.model.case import Case
from fastucp.model.features import LABELS, features, name_features
from fastucp.solvers.problem.data import ProblemData

# With these, a period's running cost still depends only on which units are on.
_TAKEN = LABELS | {
    *("shed_cost", "surplus_cost", "reserve_shortfall_cost", "flexible_loads"),
    *("p_min", "cost_linear", "cost_fixed", "cost_points", "cost", "crews"),
}


def has_table(case: Case) -> bool:
    return features(case) <= _TAKEN


def require_supported(case: Case, who: str, instead: str = "method 'auto', 'acs' or 'exact'") -> None:
    if refused := features(case) - _TAKEN:
        raise InputError(f"{who} can't take a case with {name_features(refused)}; use {instead}")


def crews_of(data: ProblemData) -> Crews:
    table = data.rows.table
    rows = data.rows.where((table["kind"] == CREW_ROW) & (table["period"] == 0))
    crew, terms = rows.entries()
    members = np.zeros((len(data.fleet.units), len(rows.table)), np.bool_)
    members[terms["resource"], crew] = True
    return Crews(members, -rows.table["need"].astype(np.int64))


def reserve_penalty(data: ProblemData) -> float:
    """The cost of a MW of reserve not held for a period; inf if it must be held."""
    penalties: Floats = data.rows.table["penalty"][data.rows.table["kind"] == RESERVE_ROW]
    return float(penalties[0])


def fleet_with_offers(data: ProblemData) -> Fleet:
    """For checks of feasibility: "renewables" are all that others give or take, and reserve is hard."""
    periods, stores = data.fleet.periods.copy(), data.stores.periods
    least, most, _ = supply_offers(data)
    periods["renewable_min"] = least.sum(axis=0) - stores["charge_max"].sum(axis=0)
    periods["renewable_max"] = most.sum(axis=0) + stores["discharge_max"].sum(axis=0)
    if reserve_penalty(data) < np.inf:
        periods["reserve"] = 0.0
    return data.fleet._replace(periods=periods)


def supply_offers(data: ProblemData) -> Offers:
    """The offers, with what takes power from the bus written as negative supply."""
    sign = data.connections.factor[data.first_offer :].sum(axis=1, keepdims=True)
    ends = sign * data.offers.low, sign * data.offers.high
    return Offers(np.minimum(*ends), np.maximum(*ends), sign * data.offers.cost)
