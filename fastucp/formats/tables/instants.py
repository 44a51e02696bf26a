"""All of a table's time columns as one instant a row."""

import datetime
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.period_length import PERIODS_A_DAY, ask_length, least_step, numbered_length
from fastucp.formats.tables.stamps import count_in, has_date, stamp_hours
from fastucp.formats.tables.table import Column, Table, Unreadable
from fastucp.model.fields import shown

ENDING = re.compile("(?<![a-zA-Z])(end|END)|End|^[Tt]o$")


class Instants(NamedTuple):
    """One way to read the time of each row: the hours in `column`, after those at which its `date` begins."""

    column: Column
    hours: Floats
    date: Column | None
    days: Floats
    is_assumed: bool = False


def numbering(table: Table) -> Floats | None:
    """The periods or hours, if each number from the first to the last stands once."""
    columns = (_numbers(table, column) for column in table.all("period", "hour"))
    return next((numbers for numbers in columns if (np.diff(np.sort(numbers)) == 1).all()), None)


def read_instants(table: Table, told: float | None) -> Iterator[Instants]:
    """Stamps say more than times of day, those more than hours, and those more than period numbers."""
    if stamped := [column for column in table.all("time") if has_date(column.cells[0])]:
        for column in stamped:
            yield from (
                Instants(column, each % 24, column, each // 24 * 24) for each in _stamps(table, column)
            )
        return
    date, readings = _days(table)
    counter = _most_varied(table, "hour") or _most_varied(table, "minute") or _most_varied(table, "period")
    is_daily = date and len(set(date.cells)) == len(table) > 2 * bool(counter)
    for days in readings:
        if clocks := table.all("time"):
            yield from (Instants(clock, _stamps(table, clock)[0], date, days) for clock in clocks)
        elif date and is_daily and (not counter or numbering(table) is not None):
            yield Instants(date, np.zeros(len(table)), date, days)
        elif counter:
            hours, is_assumed = _counted(table, counter, date, days, told)
            yield Instants(counter, hours, date, days, is_assumed)
        else:
            rows = np.arange(len(table), dtype=np.float64)
            length = numbered_length(table, None, rows + 1, days if date else None, told)
            if date:
                yield Instants(date, rows * (length or 1.0), date, days, length is None)


def divided(table: Table, instants: Instants) -> list[Instants]:
    """Whole hours with and without a column of minutes or of intervals within the hour, likelier first."""
    finer, hours = table.get("minute") or table.get("period"), instants.hours
    parts = _numbers(table, finer) if finer else hours
    if not finer or finer is instants.column or (hours % 1).any() or np.isnan(parts).any():
        return [instants]
    if finer.key == "minute":
        with_parts = instants._replace(hours=parts / 60 + hours * (parts.max() <= 60))
        return [with_parts, instants] if parts.max() < 60 else [instants, with_parts]
    with_parts = instants._replace(hours=hours + (parts - parts.min()) / (np.ptp(parts) + 1))
    restarts = np.ptp(parts) < min(60, len(table) - 1) and instants.column.key in ("hour", "time")
    return [instants, with_parts] if restarts else [instants]


def _numbers(table: Table, column: Column) -> Floats:
    """NaN for what can't be a count."""
    numbers = np.array(table.peek(column), dtype=float)
    return np.where(abs(numbers) < 1e12, numbers, np.nan)


def _most_varied(table: Table, key: str) -> Column | None:
    return max(table.all(key), key=lambda column: (column.renamed, len(set(column.cells))), default=None)


def _counted(
    table: Table, column: Column, date: Column | None, days: Floats, told: float | None
) -> tuple[Floats, bool]:
    """The hours at which the periods begin, and whether their length is only assumed."""
    (counts,) = _parsed(table, column, [list(map(count_in, column.cells))], "an hour number or a time")
    step = least_step(counts)
    is_answered = step == 1 and any(each.renamed for each in table.all("period_hours"))
    if column.key == "period" or is_answered:
        length = numbered_length(table, column, counts, days if date else None, told)
        return (counts / step - (counts.min() > 0)) * (length or table.period_hours), length is None
    scale = float(parse_measure(column.shown_measure).time or (1 if column.key == "hour" else 1 / 60))
    a_day = np.unique(days, return_counts=True)[1].max() if date and "start" not in date.spelt else 0
    if a_day in PERIODS_A_DAY[1:] and counts.max() * scale > 25 and step * scale == 1 and not column.renamed:
        ask_length(table, f"one date has {a_day} of these hours", column, 24 / a_day)
    # Hour 1 of a date ends at 01:00.
    from_one = counts.max() * scale >= 24 or (counts.min() * scale <= 1 and not table.get("minute"))
    is_ending = counts.min() > 0 and (from_one or ENDING.search(column.header) is not None)
    return (counts - step * is_ending) * scale, False


def _days(table: Table) -> tuple[Column | None, list[Floats]]:
    """The column of dates, and the hours at which they begin. With no year, days count from the first."""
    if date := _most_varied(table, "date"):
        return date, _stamps(table, date)
    day, month, numbers = table.get("day"), table.get("month"), numbering(table)
    if day:
        days = _numbers(table, day)
        if month:
            dates = list(zip(table.peek(month), days.tolist(), strict=True))
            year = 2000 if (2, 29) in dates else 2001
            days = np.array([_day_of_year(year, *each) for each in dates])
        runs_on = numbers is not None and (numbers.max() > 24 or (np.diff(numbers) == 1).all())
        order = np.argsort(numbers) if numbers is not None and runs_on else np.arange(len(table))
        steps = np.diff(days[order])
        steps[(days[order][1:] <= 1) & (days[order][:-1] >= (365 if month else 6))] = 1  # a new week or year
        if goes_on := np.isin(steps, (0, 1)).all():
            days[order] = np.append(0, np.cumsum(steps))
        if not np.isnan(days).any() and (goes_on or month or not runs_on):  # else it may be a kind of day
            return day, [24 * days]
    return None, [np.zeros(len(table))]


def _day_of_year(year: int, month: Any, day: float) -> float:
    try:
        return float(datetime.date(year, int(month), int(day)).timetuple().tm_yday)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _stamps(table: Table, column: Column) -> list[Floats]:
    """Its hours, for each way to read its dates."""
    texts = list(map(cell_text, column.cells))
    orders = (True, False) if has_date(texts[0]) and not texts[0][:4].isdigit() else (True,)
    known = [{text: stamp_hours(text, day_first) for text in set(texts)} for day_first in orders]
    readings = [list(map(each.get, texts)) for each in known]
    sound = _parsed(table, column, readings, "a time like 2024-01-31 13:00")
    return sound[:1] if re.match(r"\d+\.\d+\.", texts[0]) else sound  # 01.02.2024 is always day-first


def _parsed(table: Table, column: Column, readings: list[list[float | None]], expected: str) -> list[Floats]:
    if sound := [np.array(each, dtype=float) for each in readings if None not in each]:
        return sound
    for index, value in enumerate(min(readings, key=lambda each: each.count(None))):
        if value is None:
            table.fault(f"must be {expected}, not {shown(column.cells[index])}", column, index)
    raise Unreadable
