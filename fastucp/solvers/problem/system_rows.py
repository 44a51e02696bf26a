"""The rows of balance, reserve and crews."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.rows import BALANCE_ROW, CREW_ROW, OUTPUT, RESERVE, RESERVE_ROW, START, Rows, terms_of
from fastucp.model.case import Case, series_table
from fastucp.solvers.problem.resources import Connections


def balance_rows(demand: Floats, island: Ints, connections: Connections) -> Rows:
    """Island by island. A link within one island counts once, by its loss."""
    resources = len(connections.bus)
    ends = island[connections.bus] * resources + np.arange(resources)[:, None]
    distinct, place = np.unique(ends, return_inverse=True)
    weights = np.bincount(place.ravel(), connections.factor.ravel())
    owner, resource = np.divmod(distinct[weights != 0], resources)
    need = np.zeros((island.max() + 1, demand.shape[1]))
    np.add.at(need, island, demand)
    return Rows.of_owners(BALANCE_ROW, owner, terms_of(resource, OUTPUT, weights[weights != 0]), need)


def unit_rows(case: Case) -> list[Rows]:
    """Reserve and crews. Only units have terms in these, so neither shed load nor a store is reserve."""
    prices = [case.reserve_shortfall_cost, *(zone.shortfall_cost for zone in case.reserve_zones)]
    penalty = np.array([np.inf if price is None else price * case.period_hours for price in prices])
    everyone = terms_of(np.arange(len(case.units)), RESERVE)
    rows = [
        Rows.each_period(
            RESERVE_ROW, 0, everyone, np.full(case.periods, case.reserve, np.float64), penalty[0]
        )
    ]
    if case.reserve_zones:
        owner, units = _members(case, case.reserve_zones)
        need = series_table(case.reserve_zones, "reserve", case.periods)
        zones = Rows.of_owners(RESERVE_ROW, owner, terms_of(units, RESERVE), need, penalty[1:])
        zones.table["owner"] += 1
        rows.append(zones.where(zones.table["need"] > 0))
    if case.crews:
        owner, units = _members(case, case.crews)
        most = np.array([[crew.max_starts] * case.periods for crew in case.crews], np.float64)
        crews = Rows.of_owners(CREW_ROW, owner, terms_of(units, START, -1.0), -most)
        table = crews.table
        rows.append(crews.where(table["end_term"] - table["first_term"] > -table["need"]))
    return rows


def _members(case: Case, groups: Sequence[Any]) -> tuple[Ints, Ints]:
    """Each pair of a group and one of its units, in order."""
    count = len(case.units)
    number = {unit.name: i for i, unit in enumerate(case.units)}
    pairs = [k * count + number[name] for k, group in enumerate(groups) for name in group.units]
    group, unit = np.divmod(np.unique(np.array(pairs, np.int64)), count)
    return group, unit
