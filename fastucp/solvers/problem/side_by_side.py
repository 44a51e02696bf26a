"""One problem for all scenarios: a copy of every resource and row for each, at its share of the cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.arrays import Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet, unit_tables
from fastucp.kernels.resources import Awards
from fastucp.kernels.rows import (
    BALANCE_ROW,
    BUDGET_ROW,
    CONSTRAINT_ROW,
    CREW_ROW,
    LINE_ROW,
    PRODUCT_ROW,
    RESERVE_ROW,
    STORE_ROW,
    Rows,
)
from fastucp.model.case import Case
from fastucp.model.scenario import probabilities
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.problem.products import ROWS_A_STORE
from fastucp.solvers.problem.scenarios import Scenarios

_UNIT_COSTS = ("base_cost", "quadratic", "shutdown_cost", "shutdown_cost_per_mw")


def side_by_side(case: Case, cases: Sequence[Case], parts: Sequence[ProblemData]) -> ProblemData:
    first = parts[0]
    shared = np.zeros(first.first_store, np.bool_)
    shared[: len(case.units)] = [not unit.quick_start for unit in case.units]
    weights = probabilities(case)
    parts = _with_shared_states(parts, shared)
    scenarios = Scenarios(cases, parts, weights, shared, _resources(parts), _owners(case, first))
    island = np.concatenate([first.island + s * (first.island.max() + 1) for s in range(len(parts))])
    order = np.argsort(np.concatenate(scenarios.resources))
    buses = np.concatenate([part.connections.bus + s * len(first.island) for s, part in enumerate(parts)])
    factors = np.concatenate([part.connections.factor for part in parts])
    network = None
    if first.network:
        from fastucp.solvers.problem.network_copies import NetworkCopies

        network = NetworkCopies(scenarios, island)
    stores = _stacked([part.stores for part in parts], weights)
    for key in ("charge_cost", "discharge_cost"):
        stores.periods[key] *= np.repeat(weights, len(first.stores.stores))[:, None]
    return replace(
        first,
        fleet=_fleets([part.fleet for part in parts], weights),
        extras=_stacked([part.extras for part in parts], weights, "cost_linear", "cost_fixed", "cost_start"),
        stores=stores,
        offers=_stacked([part.offers for part in parts], weights, "cost"),
        offer_kinds=np.concatenate([part.offer_kinds for part in parts]),
        renewable_resource=np.zeros(0, np.int64),  # results are read from the parts
        connections=first.connections._replace(bus=buses[order], factor=factors[order]),
        island=island,
        rows=Rows.none().joined(*(scenarios.rows_in_whole(s, part.rows) for s, part in enumerate(parts))),
        network=network,
        awards=_awards([part.awards for part in parts], weights),
        award_sources=(),
        quantities=max(part.quantities for part in parts),
        scenarios=scenarios,
    )


def _with_shared_states(parts: Sequence[ProblemData], shared: Flags) -> list[ProblemData]:
    """What one scenario forbids a shared unit, such as running in an outage, all forbid it."""
    everywhere = {
        name: np.logical_and.reduce([getattr(part.fleet, name) for part in parts]) | ~shared[:, None]
        for name in ("may_run", "may_rest")
    }
    return [
        replace(
            part,
            fleet=part.fleet._replace(
                **{name: getattr(part.fleet, name) & allowed for name, allowed in everywhere.items()}
            ),
        )
        for part in parts
    ]


def _resources(parts: Sequence[ProblemData]) -> list[Ints]:
    """The whole has all units, then all stores, then all offers."""
    counts = np.array([np.diff([0, p.first_store, p.first_offer, p.resources]) for p in parts])
    firsts = (np.cumsum(counts.T) - counts.T.ravel()).reshape(counts.T.shape).T
    return [
        np.concatenate([first + np.arange(count) for first, count in zip(*pair, strict=True)])
        for pair in zip(firsts, counts, strict=True)
    ]


def _owners(case: Case, part: ProblemData) -> Ints:
    counts = {
        BALANCE_ROW: part.island.max() + 1,
        RESERVE_ROW: 1 + len(case.reserve_zones),
        CREW_ROW: len(case.crews),
        LINE_ROW: len(case.lines),
        PRODUCT_ROW: len(case.reserve_products),
        CONSTRAINT_ROW: len(case.constraints),
        BUDGET_ROW: len(case.budgets),
        STORE_ROW: ROWS_A_STORE * len(case.storage),
    }
    return np.array([counts.get(kind, 0) for kind in range(max(counts) + 1)])


def _stacked(parts: Sequence[Any], weights: Floats, *costs: str) -> Any:
    """Named tuples of tables as one, with the tables named in `costs` weighted."""
    tables = {}
    for name in parts[0]._fields:
        own = [getattr(part, name) for part in parts]
        if name in costs:
            own = [table * weight for table, weight in zip(own, weights, strict=True)]
        tables[name] = np.concatenate(own, dtype=own[0].dtype)
    return type(parts[0])(**tables)


def _fleets(fleets: Sequence[Fleet], weights: Floats) -> Fleet:
    first = fleets[0]
    of_units = np.repeat(weights, len(first.units))
    lengths = [len(fleet.segments) for fleet in fleets]
    units = np.concatenate([fleet.units for fleet in fleets], dtype=first.units.dtype)
    for key in _UNIT_COSTS:
        units[key] *= of_units
    for key in ("first_segment", "end_segment"):
        units[key] += np.repeat(np.cumsum(lengths) - lengths, len(first.units))
    segments = np.concatenate([fleet.segments for fleet in fleets], dtype=first.segments.dtype)
    segments["slope"] *= np.repeat(weights, lengths)
    periods = first.periods.copy()
    for key in periods.dtype.names or ():
        periods[key] = sum(fleet.periods[key] for fleet in fleets)
    tables: dict[str, Any] = {
        name: np.concatenate([getattr(fleet, name) for fleet in fleets]) for name in unit_tables(first)
    }
    for name in ("restart_cost", "first_start_cost"):
        tables[name] *= of_units[:, None]
    return first._replace(units=units, segments=segments, periods=periods, **tables)


def _awards(parts: Sequence[Awards], weights: Floats) -> Awards:
    awards: Awards = _stacked(parts, weights, "cost")
    units = len(parts[0].starts) - 1
    awards.providers["unit"] += np.repeat(np.arange(len(parts)) * units, len(parts[0].providers))
    return awards._replace(
        starts=np.searchsorted(awards.providers["unit"], np.arange(len(parts) * units + 1))
    )
