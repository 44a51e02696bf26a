"""A result's tables as text, for the terminal, the page and the notebook alike."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastucp.model.case import series_table
from fastucp.model.result import Result
from fastucp.model.stamps import period_labels
from fastucp.model.wording import name_periods
from fastucp.report.congestion import Constraint, constraints, loading
from fastucp.report.findings import shed_energy

_MOST_UNITS_SPELLED_OUT = 60
_STATES = {0: "0", 1: "1"}

Columns = dict[str, list[str]]


class Table(NamedTuple):
    """The first `text_columns` hold names, the rest numbers. `columns` may have fewer than `all_rows`."""

    title: str
    columns: Columns
    all_rows: int
    text_columns: int = 1

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def numbers(values: Any, digits: int = 1) -> list[str]:
    return [f"{value:z,.{digits}f}" for value in np.asarray(values).tolist()]


def period_table(result: Result, most: int) -> Table:
    """Laid out like Table 1 of Simon, Padhy and Anand."""
    case = result.case
    states = result.commitment[:, :most].T
    columns = {"Period": [str(t + 1) for t in range(len(states))]}
    if labels := period_labels(case):
        columns["Time"] = labels[:most]
    columns["Demand"] = numbers(case.demand[:most])
    if len(case.units) <= _MOST_UNITS_SPELLED_OUT:
        columns["Unit status"] = ["".join(_STATES.get(on, "~") for on in state) for state in states.tolist()]
    columns["Units on"] = numbers(states.sum(axis=1), 1 if result.scenarios else 0)
    for title, present, megawatts in (
        ("Renewables", case.renewables, result.renewable_output),
        ("Storage", case.storage, result.discharge - result.charge),
        ("Level", case.storage, result.level),
        ("Flexible", case.flexible_loads, result.flexible_load),
        ("Shed", shed_energy(result), result.shed),
    ):
        if present:
            columns[title] = numbers(megawatts[:, :most].sum(axis=0))
    costs = result.costs_by_kind
    for title, kind in (("Running", "running"), ("Start-up", "startup"), ("Shut-down", "shutdown")):
        columns[title] = numbers(costs[kind][:most], 2)
    columns["Total"] = numbers(np.sum(list(costs.values()), axis=0)[:most], 2)
    if result.prices is not None:
        columns["Price"] = numbers(result.prices[:most], 2)
    return Table("Schedule", columns, case.periods, text_columns=0)


def system_tables(result: Result, most: int) -> Iterator[Table]:
    """Those that the case has something for, each with its `most` telling rows."""
    case = result.case
    if case.storage:
        yield _storage(result, most)
    if case.buses and result.bus_prices is not None:
        yield _bus_prices(result, result.bus_prices, most)
    if result.scenarios:  # a mean flow says nothing of congestion
        return
    if case.lines:
        yield _lines(result, most)
    if binding := constraints(result):
        yield _binding_limits(binding, most)
    if case.links:
        yield _links(result, most)


def _storage(result: Result, most: int) -> Table:
    case = result.case
    rows = np.argsort(-result.discharge.sum(axis=1), kind="stable")[:most]
    columns = {
        "Store": _names(case.storage, rows),
        "Charged": numbers(result.charge[rows].sum(axis=1) * case.period_hours),
        "Discharged": numbers(result.discharge[rows].sum(axis=1) * case.period_hours),
        "Lowest": numbers(result.level[rows].min(axis=1)),
        "Highest": numbers(result.level[rows].max(axis=1)),
        "Final": numbers(result.level[rows, -1]),
    }
    return Table("Storage, with its levels, in MWh", columns, len(case.storage))


def _bus_prices(result: Result, prices: Any, most: int) -> Table:
    means = prices.mean(axis=1)
    rows = np.argsort(-means, kind="stable")
    title = "Bus prices per MWh"
    if len(rows) > most:
        rows = np.concatenate([rows[: most - most // 2], rows[len(rows) - most // 2 :]])
        title += ", the highest and the lowest"
    columns = {
        "Bus": _names(result.case.buses, rows),
        "Mean": numbers(means[rows], 2),
        "Lowest": numbers(prices[rows].min(axis=1), 2),
        "Highest": numbers(prices[rows].max(axis=1), 2),
    }
    return Table(title, columns, len(means))


def _lines(result: Result, most: int) -> Table:
    case = result.case
    load = loading(result)
    rows = load.most_congested_first[:most]
    flows = result.line_flow[rows]
    peak_shares = zip(rows, load.share[rows].max(axis=1), strict=True)
    columns = {
        "Line": _names(case.lines, rows),
        **_ends(case.lines, rows),
        "Peak MW": numbers(flows[np.arange(len(rows)), np.abs(flows).argmax(axis=1)]),
        "Of limit": ["" if case.lines[row].limit is None else f"{share:.0%}" for row, share in peak_shares],
        "Hours at a limit": _hours(result, load.at_limit[rows]),
    }
    return Table("Line flows, the most congested first", columns, len(case.lines), text_columns=3)


def _binding_limits(every: list[Constraint], most: int) -> Table:
    shown = every[:most]
    peaks = [int(np.where(each.binds, np.abs(each.shadow_price), -1).argmax()) for each in shown]
    columns = {
        "Line": [each.line for each in shown],
        "After losing": [each.contingency or "" for each in shown],
        "Periods": [name_periods(each.binds).partition(" ")[2] for each in shown],
        "Limit MW": numbers([each.limit[peak] for each, peak in zip(shown, peaks, strict=True)]),
        "Mean": numbers([each.shadow_price[each.binds].mean() for each in shown], 2),
        "Highest": numbers([each.shadow_price[peak] for each, peak in zip(shown, peaks, strict=True)], 2),
    }
    return Table("Binding limits, with their shadow prices per MWh", columns, len(every), text_columns=3)


def _links(result: Result, most: int) -> Table:
    case = result.case
    rows = np.argsort(-np.abs(result.link_flow).sum(axis=1), kind="stable")[:most]
    links = [case.links[row] for row in rows]
    flows = result.link_flow[rows]
    low = series_table(links, "p_min", case.periods)
    at_limit = np.isclose(flows, series_table(links, "p_max", case.periods)) | np.isclose(flows, low) & (
        low < 0
    )
    columns = {
        "Link": _names(case.links, rows),
        **_ends(case.links, rows),
        "Lowest MW": numbers(flows.min(axis=1)),
        "Highest MW": numbers(flows.max(axis=1)),
        "Hours at a limit": _hours(result, at_limit),
    }
    return Table("Link flows", columns, len(case.links), text_columns=3)


def unit_table(result: Result, most: int) -> Table:
    case = result.case
    ran = np.flatnonzero(result.commitment.any(axis=1) | result.costs.shutdown.any(axis=1))
    rows = ran[:most]
    columns = {"Unit": _names(case.units, rows)}
    for key in ("fuel", "bus"):
        if any(labels := [getattr(case.units[row], key) or "" for row in rows]):
            columns[key.capitalize()] = labels
    text_columns = len(columns)
    columns["Hours on"] = _hours(result, result.commitment[rows])
    for title, costs in zip(("Running", "Start-up", "Shut-down"), result.costs, strict=True):
        columns[title] = numbers(costs[rows].sum(axis=1), 2)
    return Table("Hours and costs of the units that ran", columns, len(ran), text_columns)


def output_table(result: Result) -> Table:
    case = result.case
    ran = np.flatnonzero(result.commitment.any(axis=1))
    names = _names(case.units, ran) + [source.name for source in case.renewables]
    output = np.vstack([np.where(result.commitment, result.output, np.nan)[ran], result.renewable_output])
    titles = period_labels(case) or [str(period + 1) for period in range(case.periods)]
    columns = {"Unit": names}
    for title, megawatts in zip(titles, output.T, strict=True):
        columns[title] = [cell.replace("nan", "") for cell in numbers(megawatts)]
    return Table("Output in MW, blank when off", columns, len(names))


def _names(members: Sequence[Any], rows: Any) -> list[str]:
    return [members[row].name for row in rows]


def _ends(branches: Sequence[Any], rows: Any) -> Columns:
    return {"From": [branches[row].from_bus for row in rows], "To": [branches[row].to_bus for row in rows]}


def _hours(result: Result, flags: Any) -> list[str]:
    return [f"{hours:,g}" for hours in (flags.sum(axis=1) * result.case.period_hours).tolist()]
