"""A result added up by fuel, unit, bus or day."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, import_extra
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.case import Case, series_table
from fastucp.model.fields import shown, suggestion
from fastucp.model.market_arrays import commodity_rates
from fastucp.model.member import highest
from fastucp.model.network import SYSTEM_BUS
from fastucp.model.scenario import expected, probabilities
from fastucp.model.settlement import RESOURCE_LISTS, Settlement, resource_costs
from fastucp.model.stamps import period_start
from fastucp.model.timeline import Timeline

if TYPE_CHECKING:
    import pandas

    from fastucp.model.result import Result

GROUPINGS = ("fuel", "unit", "bus", "day")
MEASURES = ("energy", "capacity_factor", "starts", "curtailed", "cost", "revenue")
PENALTIES = "penalties"
_SYSTEM_COSTS = ("reserve_shortfall", "product_shortfall", "overloads", "penalties")


class _Row(NamedTuple):
    """Its label under each grouping. One that is no plant shows only if it has energy or cost."""

    fuel: str
    unit: str
    bus: str
    is_plant: bool


class Totals(NamedTuple):
    labels: list[Any]
    columns: dict[str, Floats]


class Summary:
    """The rows are the resources, then each bus's shed load and dumped power, then the other penalties."""

    def __init__(self, result: Result) -> None:
        self.case = case = result.case
        self._rows = list(_rows(case))
        self._days, self._firsts = _days(case)
        if result.scenarios:
            each = [self._by_day(own) for own in result.scenarios.values()]
            self._tables: dict[str, Floats] = expected(probabilities(case), each)
        else:
            self._tables = self._by_day(result)

    def _by_day(self, result: Result) -> dict[str, Floats]:
        """Each measure as (rows, days)."""
        case = result.case
        hours = case.period_hours

        def daily(*blocks: Any) -> Floats:
            sums = np.vstack(
                [np.add.reduceat(block, self._firsts, axis=1, dtype=np.float64) for block in blocks]
            )
            return np.pad(sums, ((0, len(self._rows) - len(sums)), (0, 0)))

        timeline = Timeline(case, result.commitment, result.output)
        plants = (result.output, result.renewable_output)
        lost = (series_table(case.links, "efficiency", case.periods) - 1) * result.link_flow
        others = (result.discharge - result.charge, -result.flexible_load, lost, result.shed, -result.surplus)
        capacities = [unit.capacity for unit in case.units] + [
            highest(each.p_max) for each in case.renewables
        ]
        capacities += [highest(store.discharge_max) for store in case.storage]
        kinds = result.costs_by_kind
        tables = {
            "energy": hours * daily(*plants, *others),
            "produced": hours * daily(*plants, result.discharge),
            "possible": hours
            * daily(np.broadcast_to(np.array(capacities)[:, None], (len(capacities), case.periods))),
            "starts": daily(timeline.starts),
            "curtailed": hours * daily(np.broadcast_to(0.0, result.output.shape), result.curtailment),
            "cost": daily(
                resource_costs(result),
                hours * (case.shed_cost or 0.0) * result.shed,
                hours * (case.surplus_cost or 0.0) * result.surplus,
                sum((kinds[key] for key in _SYSTEM_COSTS if key in kinds), np.zeros((1, case.periods))),
            ),
        }
        if result.bus_prices is not None:
            settlement = Settlement(result)
            tables["revenue"] = daily(settlement.energy_revenue) + daily(settlement.reserve_revenue)
        for name, rates in commodity_rates(case).items():
            title = f"{name} (commodity)" if name in (*MEASURES, *tables) else name
            tables[title] = daily(rates.amounts(result.output, timeline.on, timeline.starts, hours))
        return tables

    def totals(self, by: str) -> Totals:
        if not isinstance(by, str) or by not in GROUPINGS:
            raise InputError(f"by: can't add up by {shown(by)}{suggestion(by, GROUPINGS)}")
        if by == "day":
            return _totals(self._days, {key: table.sum(axis=0) for key, table in self._tables.items()})
        size = np.abs(self._tables["energy"]).sum(axis=1) + np.abs(self._tables["cost"]).sum(axis=1)
        present = [at for at, row in enumerate(self._rows) if row.is_plant or size[at] > 10 * MW_TOLERANCE]
        names = [getattr(self._rows[at], by) for at in present]
        labels = list(dict.fromkeys([*self.case.bus_names, *names] if by == "bus" else names))
        place = {label: at for at, label in enumerate(labels)}
        groups = [place[name] for name in names]
        sums = {
            key: np.bincount(groups, table[present].sum(axis=1), len(labels))
            for key, table in self._tables.items()
        }
        return _totals(labels, sums)

    def frame(self, by: str) -> pandas.DataFrame:
        library = import_extra("pandas", "pandas")
        labels, columns = self.totals(by)
        index = library.DatetimeIndex if by == "day" and self.case.start else library.Index
        frame: pandas.DataFrame = library.DataFrame(columns, index=index(labels, name=by))
        return frame


def _totals(labels: list[Any], sums: dict[str, Any]) -> Totals:
    produced, possible = sums.pop("produced"), sums.pop("possible")
    factor = np.divide(produced, possible, out=np.full(len(labels), np.nan), where=possible > 0)
    if (sums["starts"] % 1 == 0).all():  # but for the mean over scenarios
        sums["starts"] = sums["starts"].astype(np.int64)
    return Totals(labels, {"energy": sums.pop("energy") + 0.0, "capacity_factor": factor} | sums)


def _rows(case: Case) -> Iterator[_Row]:
    for key in RESOURCE_LISTS:
        for member in getattr(case, key):
            bus = member.to_bus if key == "links" else member.bus or SYSTEM_BUS
            fuel = getattr(member, "fuel", None) or key.replace("_", " ")
            yield _Row(fuel, member.name, bus, key != "links")
    for what in ("shed load", "dumped power"):
        yield from (_Row(what, what, bus, False) for bus in case.bus_names)
    yield _Row(PENALTIES, PENALTIES, PENALTIES, False)


def _days(case: Case) -> tuple[list[Any], Any]:
    """Each day's date, or its number from 1, and its first period."""
    start = period_start(case, 0)
    since_midnight = (start - datetime.combine(start, time(), start.tzinfo)).total_seconds() if start else 0
    seconds = since_midnight + np.round(np.arange(case.periods) * case.period_hours * 3600)
    days, firsts = np.unique(seconds // 86400, return_index=True)
    return [start.date() + timedelta(day) if start else int(day) + 1 for day in days.tolist()], firsts
