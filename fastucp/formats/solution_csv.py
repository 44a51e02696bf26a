"""A solution as one long CSV or TSV table: the rows of `Result.to_frame`, then those of the network."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat
from types import SimpleNamespace
from typing import Any

import numpy as np
import orjson

from fastucp.arrays import Floats
from fastucp.formats.tables.names import name_to_cell, without_formula
from fastucp.model.case import series_table
from fastucp.model.frame import rule_blocks, schedule_blocks
from fastucp.model.network import SYSTEM_BUS
from fastucp.model.result import Result
from fastucp.model.scenario import probabilities
from fastucp.model.stamps import period_labels

# A kind of row, its entries, and its columns as (entries, periods).
_Block = tuple[str, Sequence[Any], dict[str, Any]]
# Programs read these by position, so every other column comes after them.
_FIRST_NUMBERS = ("commitment", "output", "reserve", "running_cost", "startup_cost", "shutdown_cost")
_THREE_DECIMALS = re.compile(r"\.\d\d\d(?=[,\]])")


def schedule_bytes(result: Result, separator: str) -> bytes:
    """With scenarios, their rows follow one another, and the last two columns say whose they are."""
    results = list(result.scenarios.values()) or [result]
    blocks = [
        [block for block in (*schedule_blocks(own), *_further_blocks(own), *rule_blocks(own)) if block[1]]
        for own in results
    ]
    every = [block for own in blocks for block in own]
    keys = list(dict.fromkeys([*_FIRST_NUMBERS, *(key for _, _, columns in every for key in columns)]))
    labels = [
        key
        for key in ("fuel", "bus")
        if any(getattr(m, key, None) for _, members, _ in every for m in members)
    ]
    if any(own.binding_limits for own in results):
        keys += [key for key in ("flow", "price", "limit") if key not in keys]
        labels.append("contingency")
    times = period_labels(result.case)
    titles = [
        "period",
        "unit",
        "kind",
        *(_text(key, separator) for key in keys),
        *labels,
        *["time"] * bool(times),
    ]
    endings = [""]
    if result.scenarios:
        titles += ["scenario", "probability"]
        shares = _number_rows(probabilities(result.case)[:, None], separator)
        endings = [
            separator.join(["", _text(name, separator), share])
            for name, share in zip(result.scenarios, shares, strict=True)
        ]
    parts = [separator.join(titles) + "\n"]
    for own, own_blocks, ending in zip(results, blocks, endings, strict=True):
        ends = (
            [f"{separator}{time}{ending}\n" for time in times]
            if times
            else [f"{ending}\n"] * own.case.periods
        )
        parts += _lines(own, own_blocks, keys, labels, ends, separator)
    content = "".join(parts)
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _lines(
    result: Result, blocks: list[_Block], keys: list[str], labels: list[str], ends: list[str], separator: str
) -> Iterator[str]:
    def around(kind: str, member: Any) -> tuple[str, str]:
        """The text before a row's numbers, and after them."""
        texts = (_text(getattr(member, key, None), separator) for key in labels)
        return separator.join(["", _text(member.name, separator), kind, ""]), separator.join(["", *texts])

    heads, tails = zip(
        *(around(kind, member) for kind, members, _ in blocks for member in members), strict=True
    )
    numbers = np.concatenate([_stacked(block, keys, result.case.periods) for block in blocks], axis=1)
    limits = _limits_by_period(result)
    for period, end in enumerate(ends):
        number = str(period + 1)
        rows = _number_rows(numbers[period], separator)
        yield "".join(map("".join, zip(repeat(number), heads, rows, tails, repeat(end))))
        for limit in limits[period + 1]:
            head, tail = around("binding_limit", limit)
            values = [getattr(limit, key, 0.0 if key in _FIRST_NUMBERS else np.nan) for key in keys]
            yield number + head + _number_rows(np.array([values], float), separator)[0] + tail + end


def _further_blocks(result: Result) -> Iterator[_Block]:
    """With these, the costs in the table add up to the total."""
    case = result.case

    def cost(members: Sequence[Any], key: str, megawatts: Floats) -> Any:
        prices = np.nan_to_num(series_table(members, key, case.periods))
        return case.period_hours * prices * megawatts + 0.0

    if case.reserve_shortfall_cost is not None or case.reserve_zones:
        system = SimpleNamespace(name=SYSTEM_BUS, shortfall_cost=case.reserve_shortfall_cost)
        missing = np.vstack([result.reserve_shortfall, result.zone_shortfall])
        rows = np.flatnonzero(missing.any(axis=1))
        zones = [[system, *case.reserve_zones][row] for row in rows]
        paid = cost(zones, "shortfall_cost", missing[rows])
        yield "reserve_shortfall", zones, {"shortfall": missing[rows], "running_cost": paid}
    if case.links:
        paid = cost(case.links, "cost", result.link_flow)
        yield "link", case.links, {"flow": result.link_flow, "running_cost": paid}
    if case.lines:
        paid = cost(case.lines, "overload_cost", result.overloads)
        yield (
            "line",
            case.lines,
            {"flow": result.line_flow, "overload": result.overloads, "running_cost": paid},
        )
    if case.buses and result.bus_prices is not None:
        yield (
            "bus",
            [SimpleNamespace(name=name, bus=name) for name in case.bus_names],
            {"price": result.bus_prices},
        )


def _limits_by_period(result: Result) -> dict[int, list[SimpleNamespace]]:
    limits = defaultdict(list)
    for limit in result.binding_limits:
        row = SimpleNamespace(name=limit.line, price=limit.shadow_price, **limit._asdict())
        limits[limit.period].append(row)
    return limits


def _stacked(block: _Block, keys: list[str], periods: int) -> Floats:
    """As (periods, entries, keys)."""
    _, members, columns = block
    table = np.empty((periods, len(members), len(keys)))
    for position, key in enumerate(keys):
        table[:, :, position] = np.transpose(columns.get(key, 0.0 if key in _FIRST_NUMBERS else np.nan))
    return table


def _number_rows(table: Floats, separator: str) -> list[str]:
    """Each row as text, with NaN as an empty cell. orjson writes numbers ten times as fast as Python."""
    text = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    # With a fourth decimal, 1.125 can't be taken for thousands.
    text = _THREE_DECIMALS.sub(lambda decimals: decimals[0] + "0", text)
    text = text.replace(".0,", ",").replace(".0]", "]").replace("null", "")
    return text[2:-2].replace(",", separator).split(f"]{separator}[")


def _text(name: str | None, separator: str) -> str:
    cell = without_formula(name_to_cell(name)) if name else ""
    return '"' + cell.replace('"', '""') + '"' if separator in cell or '"' in cell else cell
