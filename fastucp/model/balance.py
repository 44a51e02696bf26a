"""The power that a schedule feeds in at each bus."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case, series_table
from fastucp.model.grid import bus_rows

if TYPE_CHECKING:
    from fastucp.model.result import Result


def bus_demand(case: Case) -> Floats:
    """(buses, periods); one row for a case that lists no buses."""
    return series_table(case.buses, "demand", case.periods) if case.buses else case.demand[None]


def injections(case: Case, result: Result) -> Floats:
    """Supply less demand at each bus, as (buses, periods): what its lines must carry away."""
    net = result.shed - result.surplus - bus_demand(case)
    efficiency = np.array([link.efficiency for link in case.links])[:, None]
    for members, end, power in (
        (case.units, "bus", result.output),
        (case.renewables, "bus", result.renewable_output),
        (case.storage, "bus", result.discharge - result.charge),
        (case.flexible_loads, "bus", -result.flexible_load),
        (case.links, "from_bus", -result.link_flow),
        (case.links, "to_bus", efficiency * result.link_flow),
    ):
        if case.buses:
            np.add.at(net, bus_rows(case, members, end), power)
        elif members:
            net += power.sum(axis=0)
    return net


def mean_prices(case: Case, bus_prices: Floats) -> Floats:
    """One price a period: the mean over buses, weighted by demand, or evenly where there is none."""
    weights = np.where(case.demand > 0, bus_demand(case), 1.0)
    prices: Floats = (weights * bus_prices).sum(axis=0) / weights.sum(axis=0)
    return prices
