"""How long numbered periods are. Unless the table tells, any sign of another length is a question."""

import re
from pathlib import PurePath
from typing import NoReturn

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.stamps import count_in, length_in
from fastucp.formats.tables.table import Column, Table, Unreadable

PERIODS_A_DAY = (24, 48, 96, 144, 288)
_NO_HOURS = re.compile("settlement(period)?|sp|isp|ptu|hh|qh|week|quarter|month|year")
_OF_TIME = re.compile(
    "(period)?(clock|slot|(uhr)?zeit|hora|heure|hhmm|date|time|hours?|minutes?|mins|length|duration|resolution"
    "|granularity|(time)?step|interval|dt|weight(ing)?s?)(length|size)?(h|hours|min|minutes)?"
)
_SECONDS = {"h": 3600, "min": 60, "s": 1}


def least_step(counts: Floats) -> float:
    return float(min(np.diff(np.unique(counts)), default=1.0))


def numbered_length(
    table: Table, column: Column | None, counts: Floats, days: Floats | None, told: float | None
) -> float | None:
    """In hours, or None if nothing tells it. With no column, the rows count themselves."""
    if told or (column and (told := length_in(f"{column.measure * column.renamed} {column.header}".strip()))):
        return told
    if column and (step := least_step(counts)) != 1:
        lengths = {measure: round(step * seconds) for measure, seconds in _SECONDS.items() if column.header}
        readings = [
            f"time ({each})" for each, length in lengths.items() if length >= 60 and not 86_400 % length
        ]
        cure = "give the measure" if column.header else "add a header row and remove any thousands separators"
        table.ask(f"goes up by {step:g}; number the periods one by one, or {cure}", column, *readings)
        raise Unreadable
    # Numbers that begin again each day tell the length, and so does the count of a date's rows.
    falls = days is not None and any(np.diff(days[np.argsort(counts)]) < 0)
    restarts = column and (falls or any(np.diff(np.sort(counts)) != 1))
    sizes = [0] if days is None else np.unique(days, return_counts=True)[1].tolist()
    a_day = int(counts.max() + (counts.min() == 0) if restarts else max(sizes))
    if a_day in PERIODS_A_DAY:
        return 24 / a_day
    has_whole_days = len(sizes) > 2 or (len(sizes) == 2 and (sizes[0] == sizes[1] or a_day > 25))
    if has_whole_days and a_day * table.period_hours != 24:
        ask_length(table, f"a date has {a_day} periods", column, 24 / a_day if 1440 % a_day == 0 else None)
    if table.period_hours == 1 and not table.is_exact:
        _doubt_an_hour(table, column)
    return None


def _doubt_an_hour(table: Table, counter: Column | None) -> None:
    for text in (*table.titles, PurePath(table.label).name, *(each.header for each in table.all("demand"))):
        if (hours := length_in(text)) and hours < 1:
            ask_length(table, f"{text[:80]!r} speaks of another length than an hour", None, hours)
    for column in table.all(None, "period", "month", "year"):
        first = cell_text(column.cells[0])
        is_timely = (_OF_TIME.fullmatch(column.spelt) and first[:1].isdigit()) or re.fullmatch(
            r"0+ ?- ?\d+", first
        )
        if not (is_timely or _NO_HOURS.fullmatch(column.spelt)) or len(table) == 1:
            continue
        numbers = np.array(list(map(count_in, column.cells)), dtype=float)
        if all(np.diff(numbers) == 1):
            is_sign = not is_timely and not (column.spelt[0] == "s" and len(table) == 24)
        else:
            is_sign = bool(is_timely) and column is not counter and set(numbers) not in ({1}, {60})
        if is_sign:
            ask_length(table, "may stand for periods of another length than an hour", column, None)


def ask_length(table: Table, why: str, column: Column | None, hours: float | None) -> NoReturn:
    length = f"{hours * 60:g}min" if hours and hours < 1 else f"{hours:g}" if hours else "HOURS"
    other = ", or the same with another length" if hours else ""
    table.fault(f"{why}; to say how long a period is, pass --columns period_hours={length}{other}", column)
    raise Unreadable
