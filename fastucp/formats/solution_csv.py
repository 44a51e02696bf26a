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
from fastucp.model.frame import schedule_blocks
from fastucp.model.network import SYSTEM_BUS
from fastucp.model.result import Result
from fastucp.model.stamps import period_labels

# A kind of row, its entries, and its columns as (entries, periods).
_Block = tuple[str, Sequence[Any], dict[str, Any]]
# Programs read these by position, so every other column comes after them.
_FIRST_NUMBERS = ("commitment", "output", "reserve", "running_cost", "startup_cost", "shutdown_cost")
_THREE_DECIMALS = re.compile(r"\.\d\d\d(?=[,\]])")


def schedule_bytes(result: Result, separator: str) -> bytes:
    case = result.case
    blocks = [block for block in (*schedule_blocks(result), *_further_blocks(result)) if block[1]]
    entries = [(kind, member) for kind, members, _ in blocks for member in members]
    keys = list(dict.fromkeys([*_FIRST_NUMBERS, *(key for _, _, columns in blocks for key in columns)]))
    labels = [key for key in ("fuel", "bus") if any(getattr(member, key, None) for _, member in entries)]
    if result.binding_limits:
        keys += [key for key in ("flow", "price", "limit") if key not in keys]
        labels.append("contingency")
    times = period_labels(case)

    def around(kind: str, member: Any) -> tuple[str, str]:
        """The text before a row's numbers, and after them."""
        texts = (_text(getattr(member, key, None), separator) for key in labels)
        return separator.join(["", _text(member.name, separator), kind, ""]), separator.join(["", *texts])

    heads, tails = zip(*(around(kind, member) for kind, member in entries), strict=True)
    numbers = np.concatenate([_stacked(block, keys, case.periods) for block in blocks], axis=1)
    limits = _limits_by_period(result)
    parts = [separator.join(["period", "unit", "kind", *keys, *labels, *["time"] * bool(times)]) + "\n"]
    for period in range(case.periods):
        number = str(period + 1)
        end = f"{separator}{times[period]}\n" if times else "\n"
        rows = _number_rows(numbers[period], separator)
        parts.append("".join(map("".join, zip(repeat(number), heads, rows, tails, repeat(end)))))
        for limit in limits[period + 1]:
            head, tail = around("binding_limit", limit)
            values = [getattr(limit, key, 0.0 if key in _FIRST_NUMBERS else np.nan) for key in keys]
            parts.append(number + head + _number_rows(np.array([values], float), separator)[0] + tail + end)
    content = "".join(parts)
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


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
