"""A meshed network for a synthetic case, with limits that hold cheap power back."""

import math
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.balance import bus_demand
from fastucp.model.case import Case, series_table
from fastucp.model.grid import Grid, bus_rows
from fastucp.model.network import Bus, Line
from fastucp.model.security import worst_overloads
from fastucp.model.topology import bridges

_TIGHT_SHARE_OF_LINES = 0.08
_TIGHTNESS = 0.4  # where a tight limit lies, from the flow of the known schedule to that of the cheapest
_LOOSE = 1.5  # the other limits, over the larger of those flows
_EMERGENCY = 1.25  # the least emergency limit, over the normal one


def with_network(
    case: Case, output: Floats, count: int, contingencies: bool, random: np.random.Generator
) -> Case:
    """Spread the case over buses. `output`, with renewables at their minimum, stays within every limit."""
    places = random.random((count, 2))
    names = [f"bus{number}" for number in range(1, count + 1)]
    buses = [
        Bus(name, demand=row) for name, row in zip(names, _shares(case.demand, count, random), strict=True)
    ]
    lines = _mesh(names, places, random)
    west_to_east = np.argsort(places[:, 0])

    def placed(members: Any, is_remote: Any) -> list[Any]:
        """Remote plant leans to the west, so that its power has far to go."""
        spots = [random.random() ** (2 if is_remote(member) else 1) for member in members]
        return [
            m.replace(bus=names[west_to_east[int(s * count)]]) for m, s in zip(members, spots, strict=True)
        ]

    only_paths = bridges(buses, lines)
    case = case.replace(
        buses=buses,
        lines=lines,
        contingencies=[line.name for line in lines if contingencies and line.name not in only_paths],
        units=placed(case.units, lambda unit: unit.name.startswith("base")),
        renewables=placed(case.renewables, lambda _: True),
        storage=placed(case.storage, lambda _: False),
    )
    return case.replace(lines=_limited_lines(case, output))


def _shares(demand: Floats, count: int, random: np.random.Generator) -> Floats:
    weights = random.gamma(2.0, size=count)
    table: Floats = np.floor(1000 * np.outer(weights / weights.sum(), demand)) / 1000
    table[0] = (demand - table[1:].sum(axis=0)).round(6)
    return table


def _mesh(names: list[str], places: Floats, random: np.random.Generator) -> list[Line]:
    """Each bus is joined to the nearest of those before it, and more often than not to the next nearest."""
    lines: list[Line] = []
    for bus in range(1, len(names)):
        distance = np.hypot(*(places[:bus] - places[bus]).T)
        neighbours = 2 if bus == 2 or random.random() < 0.6 else 1
        for other in np.argsort(distance)[:neighbours]:
            reactance = round(0.01 + 0.3 * float(distance[other]), 4)
            lines.append(
                Line(f"line{len(lines) + 1}", from_bus=names[other], to_bus=names[bus], reactance=reactance)
            )
    return lines


def _limited_lines(case: Case, output: Floats) -> list[Line]:
    grid = Grid(case)
    known = grid.flows(_injections(case, output, series_table(case.renewables, "p_min", case.periods)))
    cheapest = grid.flows(_injections(case, *merit_order(case)))
    needed = np.abs(known).max(axis=1)
    wanted = np.abs(cheapest).max(axis=1)
    limits = _LOOSE * np.maximum(needed, wanted)
    tight = np.argsort(needed - wanted)[: math.ceil(_TIGHT_SHARE_OF_LINES * len(case.lines))]
    limits[tight] = needed[tight] + _TIGHTNESS * np.maximum(wanted - needed, 0.0)[tight]
    limits = np.floor(limits) + 1
    lines = [line.replace(limit=limit) for line, limit in zip(case.lines, limits.tolist(), strict=True)]
    if not case.contingencies:
        return lines
    # The excess over an emergency limit of 0 is the largest flow after any loss.
    unrated = case.replace(lines=[line.replace(emergency_limit=0.0) for line in case.lines])
    after_a_loss = worst_overloads(unrated, grid, known).excess.max(axis=1)
    emergency = np.ceil(np.maximum(_EMERGENCY * limits, 1.1 * after_a_loss))
    return [
        line.replace(emergency_limit=limit) for line, limit in zip(lines, emergency.tolist(), strict=True)
    ]


def merit_order(case: Case) -> tuple[Floats, Floats]:
    """The units' and the renewables' outputs if the cheapest went first, with no other rule."""
    capacity = series_table([*case.renewables, *case.units], "p_max", case.periods)
    order = np.argsort(
        [0.0] * len(case.renewables) + [unit.cost_linear for unit in case.units], kind="stable"
    )
    cheaper = np.empty(capacity.shape)
    cheaper[order] = np.cumsum(capacity[order], axis=0) - capacity[order]
    output = np.clip(case.demand - cheaper, 0.0, capacity)
    return output[len(case.renewables) :], output[: len(case.renewables)]


def _injections(case: Case, output: Floats, renewable_output: Floats) -> Floats:
    net = -bus_demand(case)
    np.add.at(net, bus_rows(case, case.units), output)
    np.add.at(net, bus_rows(case, case.renewables), renewable_output)
    return net
