"""A result as one long pandas frame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.errors import import_extra
from fastucp.model.case import series_table
from fastucp.model.features import features
from fastucp.model.scenario import probabilities
from fastucp.model.stamps import period_starts
from fastucp.model.standings import Series, standings

if TYPE_CHECKING:
    import pandas

    from fastucp.model.result import Result

# A kind of row, its entries, and its columns as (entries, periods).
_Block = tuple[str, Sequence[Any], dict[str, Any]]
_NUMBERS = ("commitment", "output", "reserve", "running_cost", "startup_cost", "shutdown_cost")
# A commodity's column has its name, unless the frame or the CSV file has such a column of its own.
_TAKEN = {
    *_NUMBERS,
    *Series._fields,
    "period",
    "time",
    "unit",
    "kind",
    "fuel",
    "bus",
    "scenario",
    "probability",
}
_TAKEN |= {"flow", "overload", "limit", "contingency"}


def result_frame(result: Result) -> pandas.DataFrame:
    library = import_extra("pandas", "pandas")
    if result.scenarios:
        shares = probabilities(result.case)
        frames = [
            result_frame(own).assign(scenario=name, probability=share)
            for (name, own), share in zip(result.scenarios.items(), shares, strict=True)
        ]
        joined: pandas.DataFrame = library.concat(frames, ignore_index=True)
        return joined
    case = result.case
    blocks = [block for block in (*schedule_blocks(result), *rule_blocks(result)) if block[1]]
    names = [member.name for _, members, _ in blocks for member in members]

    def by_period(key: str, absent: float) -> Any:
        parts = [table.get(key, np.full((len(rows), case.periods), absent)) for _, rows, table in blocks]
        return np.concatenate(parts).T.ravel()

    def labels(key: str) -> list[str | None]:
        return [getattr(member, key, None) for _, members, _ in blocks for member in members] * case.periods

    columns: dict[str, Any] = {"period": np.repeat(np.arange(1, case.periods + 1), len(names))}
    columns["unit"] = names * case.periods
    columns["kind"] = [kind for kind, rows, _ in blocks for _ in rows] * case.periods
    columns |= {key: by_period(key, 0.0) for key in _NUMBERS}
    columns["commitment"] = columns["commitment"].astype(result.commitment.dtype)
    if starts := period_starts(case):
        columns["time"] = library.DatetimeIndex(starts).repeat(len(names))
    if "fuel" in features(case):
        columns["fuel"] = labels("fuel")
    if case.buses:
        columns["bus"] = labels("bus")
    if case.storage:
        columns |= {key: by_period(key, np.nan) for key in ("charge", "discharge", "level")}
    further = dict.fromkeys(key for _, _, table in blocks for key in table if key not in columns)
    columns |= {key: by_period(key, np.nan) for key in further}
    frame: pandas.DataFrame = library.DataFrame(columns)
    return frame


def rule_blocks(result: Result) -> Iterator[_Block]:
    """A row for each reserve product, constraint and budget. A product's cost includes its awards."""
    for kind, group in groupby(standings(result), attrgetter("kind")):
        rules = list(group)
        table = dict(
            zip(Series._fields, np.array([rule.series for rule in rules]).swapaxes(0, 1), strict=True)
        )
        table["running_cost"] = table.pop("cost")
        yield kind, rules, table


def _market_columns(result: Result, members: Sequence[Any], are_units: bool = False) -> dict[str, Any]:
    """The members' amounts of each commodity, and their awards of each product."""
    tables = {f"{product}_award": awards for product, awards in result.awards.items()}
    if are_units:
        tables = {
            f"{name}_amount" if name in _TAKEN else name: rows for name, rows in result.commodities.items()
        } | tables
    none = np.zeros(result.case.periods)
    return {
        key: np.array([rows.get(member.name, none) for member in members]) for key, rows in tables.items()
    }


def schedule_blocks(result: Result) -> Iterator[_Block]:
    case = result.case

    def block(kind: str, members: Sequence[Any], /, **table: Any) -> _Block:
        table.setdefault("commitment", table["output"] != 0)
        return kind, members, table

    def cost(members: Sequence[Any], key: str, megawatts: Any) -> Any:
        return case.period_hours * series_table(members, key, case.periods) * megawatts

    yield block(
        "thermal",
        case.units,
        commitment=result.commitment,
        output=result.output,
        reserve=result.reserve,
        running_cost=result.costs.running,
        startup_cost=result.costs.startup,
        shutdown_cost=result.costs.shutdown,
        **_market_columns(result, case.units, are_units=True),
    )
    yield block(
        "renewable",
        case.renewables,
        commitment=result.renewable_output > 0,
        output=result.renewable_output,
        running_cost=cost(case.renewables, "cost", result.renewable_output),
        **_market_columns(result, case.renewables),
    )
    yield block(
        "storage",
        case.storage,
        output=result.discharge - result.charge,
        charge=result.charge,
        discharge=result.discharge,
        level=result.level,
        running_cost=cost(case.storage, "charge_cost", result.charge)
        + cost(case.storage, "discharge_cost", result.discharge),
        **_market_columns(result, case.storage),
    )
    taken = 0.0 - result.flexible_load
    yield block(
        "flexible_load",
        case.flexible_loads,
        output=taken,
        running_cost=cost(case.flexible_loads, "value", taken),
    )
    for kind, price, megawatts, sign in (
        ("shed", case.shed_cost, result.shed, 1),
        ("surplus", case.surplus_cost, result.surplus, -1),
    ):
        rows = np.flatnonzero(megawatts.any(axis=1))
        places = [SimpleNamespace(name=name, bus=name) for name in np.array(case.bus_names, object)[rows]]
        paid = case.period_hours * (price or 0.0) * megawatts[rows]
        yield block(kind, places, output=sign * megawatts[rows] + 0.0, running_cost=paid)
