"""The order, length and start of the periods, from a table's hour numbers or time stamps."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.spellings import TIME_KEYS
from fastucp.formats.tables.stamps import has_date, is_stamp, range_ends, stamp_hours, stamp_text
from fastucp.formats.tables.table import Column, Table
from fastucp.formats.tables.time_columns import numbering
from fastucp.model.fields import shown

# 7, 7.5, H7, "Hour 7" and 7-8
_COUNTER = re.compile(r"[a-z]{0,8} ?(\d{1,12}(?:[.,]\d*)?(?:e[+-]?\d\d?)?)(?: ?h| ?[-–] ?\d+)?", re.ASCII)
_ENDING = re.compile("(?<![a-zA-Z])(end|END)|End|^[Tt]o$")
_SERIAL_DAYS = (20_000, 80_000)  # how spreadsheets store the years 1954 to 2119
_SERIAL_ORIGIN = 24 * 693_594  # 30 December 1899, in the hours of `stamp_hours`
_LONGEST_COUNTED_STEP = 24
_PERIODS_A_DAY = (24, 48, 96, 288)


class Clock(NamedTuple):
    """What the table doesn't tell is None. `order` sorts the rows by time."""

    period_hours: float | None = None
    order: list[int] | None = None
    start: str | None = None


def read_clock(table: Table) -> Clock:
    numbered = numbering(table)
    column, date = _choose_columns(table, numbered)
    if not column:
        return Clock()
    counts = None
    if not is_stamp(column.cells[0]):
        if (counts := _counts(table, column)) is None:
            return Clock()
        hours_each = float(parse_measure(column.measure).time or column.key == "hour")
        # Hours 1 to 48 run on across the dates, and are no times of day.
        runs_on = date and column is numbered and len(set(date.cells)) > 1 and date.spelt != "date"
        if not hours_each or runs_on:
            clock = Clock(hours_each) if hours_each else _numbered_periods(table, column, counts)
            return _check_dates(table, date, counts, clock) if date else clock
        counts *= hours_each
    elif column.key == "date" and column.spelt != "date" and _most_alike(column) in _PERIODS_A_DAY:
        return _check_dates(table, column, np.arange(1.0, len(table) + 1), Clock())

    readings = [
        (_stamps(column, day_first) if counts is None else counts) + (_stamps(date, day_first) if date else 0)
        for day_first in (True, False)
    ]
    readable = [times for times in readings if not np.isnan(times).any()]
    if not readable:
        times = min(readings, key=lambda times: np.isnan(times).sum())
        for index in np.flatnonzero(np.isnan(times)).tolist():
            spoilt = date if date and not is_stamp(date.cells[index]) else column
            why = f"must be a time like 2024-01-31 13:00, not {shown(spoilt.cells[index])}"
            table.fault(why, spoilt, index)
        return Clock()
    if numbered and has_date(column.cells[0]):
        readable = list(map(_without_slips, readable))
    clock, readable = _even_clock(table, column, readable, counted=counts is not None)
    _check_last_end(table, column, clock.order or range(len(table)))
    if not (date or has_date(column.cells[0])):
        return clock
    # Hour 1 of a date ends at 01:00, as does the period in a column of end times.
    counts_from_one = counts is not None and counts.min() > 0 and (counts[0] <= 1 or counts.max() == 24)
    early = (clock.period_hours or 1.0) if counts_from_one or _ENDING.search(column.header) else 0.0
    first = clock.order[0] if clock.order else 0
    return clock._replace(start=_start(table, column, [times[first] - early for times in readable], first))


def _choose_columns(table: Table, numbered: Column | None) -> tuple[Column | None, Column | None]:
    """The column that says most of the time, and the dates beside it if it has none. Others are left out."""
    date = table.get("date")
    for part in filter(None, map(table.get, ("year", "month", "day"))):
        part.key = part.key if date and date.spelt == "day" else None  # the date was made of them
    present = [column for key in TIME_KEYS if len(table) and (column := table.get(key))]
    if not present:
        return None, None
    for column in present:
        _spell_out_serials(column)
    # Stamps say more than the numbers beside them, and so do dates that never repeat.
    column = min(present, key=lambda c: (c.key == "date", not is_stamp(c.cells[0])))
    only_counts = column is numbered or (column.key == "period" and len(table) > 2)
    if date and only_counts and _most_alike(date) == 1 and all(map(has_date, date.cells)):
        column = date
    if date is column or has_date(column.cells[0]) or not (date and has_date(date.cells[0])):
        date = None
    for other in present:
        if other not in (column, date) and not table.is_exact:
            other.key = None
    return column, date


def _most_alike(column: Column) -> int:
    return max(Counter(column.cells).values())


def _without_slips(times: Floats) -> Floats:
    """Numbered rows outweigh a logger's stray seconds, and a change of clocks early on a Sunday."""
    usual = np.median(np.diff(times))
    times = np.round(times * 60) / 60 if usual > 0.9 else times
    slips = np.round(np.diff(times) - np.median(np.diff(times)), 4)
    is_change = (abs(slips) == 1) & (times[:-1] % (7 * 24) < 4)
    return np.asarray(times - np.append(0, np.cumsum(slips * is_change)))


def _spell_out_serials(column: Column) -> None:
    """A spreadsheet's date that has lost its format is a count of days."""
    may_be = column.key in ("time", "date") and not parse_measure(column.measure).time
    days = [_count(cell) or 0.0 for cell in column.cells] if may_be else [0.0]
    if _SERIAL_DAYS[0] < min(days) and max(days) < _SERIAL_DAYS[1]:
        column.cells = [stamp_text(round(day * 1440) / 60 + _SERIAL_ORIGIN, "", " ") or "" for day in days]


def _check_last_end(table: Table, column: Column, order: Sequence[int]) -> None:
    """No start follows the last period, so only its end can show that it has another length."""
    end = table.get("end")
    lengths = []
    for row in (order[0], order[-1]):
        texts = [cell_text(each.cells[row]) for each in (column, end) if each]
        ends = [_count(part) if part.isdigit() else stamp_hours(part, True) for part in range_ends(texts)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None:
            return
        lengths.append(ends[1] - ends[0])
    if 0.02 < (lengths[1] - lengths[0]) % 24 < 23.98:  # a day may end at 23:59
        table.fault("lasts longer or shorter than the others; all must be equally long", column, order[-1])


def _start(table: Table, column: Column, readings: list[float], row: int) -> str | None:
    """`readings` has the first period's start for each way to read the dates."""
    if re.match(r"\d+\.\d+\.", cell_text((table.get("date") or column).cells[row])):
        readings = readings[:1]  # 01.02.2024 is always day-first
    if len(set(readings)) > 1:
        table.note("the dates could be day-first or month-first, so outputs have none; write 2024-01-31")
    return stamp_text(readings[0], column.cells[row]) if len(set(readings)) == 1 else None


def _stamps(column: Column, day_first: bool) -> Floats:
    hours = [stamp_hours(cell_text(cell), day_first) for cell in column.cells]
    return np.array(hours, dtype=np.float64)


def _count(cell: Cell) -> float | None:
    match = _COUNTER.fullmatch(cell_text(cell).lower())
    return float(match[1].replace(",", ".")) if match else None


def _counts(table: Table, column: Column) -> Floats | None:
    counts = [_count(cell) for cell in column.cells]
    for index, count in enumerate(counts):
        if count is None:
            table.fault(f"must be an hour number or a time, not {shown(column.cells[index])}", column, index)
    return None if None in counts else np.array(counts)


def _numbered_periods(table: Table, column: Column, counts: Floats) -> Clock:
    steps = np.diff(counts)
    if (steps == 1).all():
        return Clock()
    if (np.diff(np.sort(counts)) == 1).all():
        return _sorted(table, column, counts, None)
    day = int(counts.max() - counts.min() + 1)
    if day in _PERIODS_A_DAY and (steps % day == 1).all():
        return Clock(24 / day)
    index = int(np.flatnonzero(steps != 1)[0]) + 1
    cure = "number the periods one by one, or give the measure, as in 'time (min)'"
    if not column.header:
        cure = (
            "with no header, the first of two columns (or rows) must count the periods; "
            "add a header row, and remove any thousands separators"
        )
    table.fault(f"{counts[index]:g} follows {counts[index - 1]:g}; {cure}", column, index)
    return Clock()


def _check_dates(table: Table, date: Column, counts: Floats, clock: Clock) -> Clock:
    """Beside numbered periods, the dates must go on day by day."""
    order = clock.order or list(range(len(table)))
    readings = [_stamps(date, day_first)[order] for day_first in (True, False)]
    readings = [times for times in readings if not np.isnan(times).any()]
    jumps = [np.flatnonzero(~np.isin(np.diff(times // 24), (0, 1))) for times in readings]
    sound = [times for times, found in zip(readings, jumps, strict=True) if not len(found)]
    if not sound:
        for index in min(jumps, key=len, default=np.empty(0))[:20].tolist():
            _report_step(table, date, order[index], order[index + 1], "but the dates must not jump")
        return clock
    a_day = int(np.unique(sound[0] // 24, return_counts=True)[1].max())
    if clock.period_hours and a_day * clock.period_hours > 25:  # the clocks may go back
        table.fault(f"one date has {a_day} periods of {clock.period_hours:g} h; is a day repeated?", date)
    hours = clock.period_hours or (24 / a_day if a_day in _PERIODS_A_DAY else 0.0)
    passed = counts[order[0]] - (counts.min() > 0)
    starts = [times[0] // 24 * 24 + passed * hours % 24 for times in sound if hours or not passed]
    return Clock(hours or None, clock.order, _start(table, date, starts, order[0]))


def _even_clock(
    table: Table, column: Column, readings: list[Floats], counted: bool
) -> tuple[Clock, list[Floats]]:
    """`readings` has the rows' times for each way to read the dates. Those that are even come back."""
    if len(table) == 1:
        return Clock(), readings
    fitting = []
    even = {}
    for times in readings:
        seconds = np.round(np.diff(times) * 3600)
        if np.ptp(times) <= 24 and np.median(seconds % 86_400) <= 43_200:
            seconds[seconds < 0] += 86_400  # past midnight
        in_order = _is_even(seconds)
        seconds = seconds if in_order else np.round(np.diff(np.sort(times)) * 3600)
        if _is_even(seconds):
            even[float(seconds[0]) / 3600] = None if in_order else times
            fitting.append(times)
    if len(even) > 1:
        table.fault("the dates could be day-first or month-first; write them like 2024-01-31", column)
    elif not even:
        _report_uneven(table, column, readings)
    else:
        ((hours, unsorted),) = even.items()
        if not counted or hours <= _LONGEST_COUNTED_STEP:
            return Clock(hours) if unsorted is None else _sorted(table, column, unsorted, hours), fitting
        table.fault(f"the hours go up by {hours:g}; write them as 1, 2, 3 or as 01:00", column)
    return Clock(), []


def _is_even(seconds: Floats) -> bool:
    return bool(seconds[0] > 0 and (seconds == seconds[0]).all())


def _sorted(table: Table, column: Column, times: Floats, period_hours: float | None) -> Clock:
    table.note("the rows are out of order, and are sorted by it", column)
    return Clock(period_hours, np.argsort(times).tolist())


def _report_uneven(table: Table, column: Column, readings: list[Floats]) -> None:
    """Blame as few rows as can be: the rows may be out of order, or start again each day."""
    times = min(readings, key=np.ptp)
    is_dated = times.min() > _SERIAL_ORIGIN
    reports = []
    for order in (np.arange(len(times)), np.argsort(times, kind="stable")):
        steps = np.round(np.diff(times[order]), 4)
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        odd = ((steps != usual) & (is_dated | (steps != usual - 24))) | (usual <= 0)
        reports.append((np.flatnonzero(odd).tolist() or [0], order.tolist(), steps, usual))
    places, rows, steps, usual = min(reports, key=lambda report: len(report[0]))
    for place in places[:20]:
        before = rows[place]
        is_gap = is_dated and steps[place] > usual > 0 and is_stamp(column.cells[before])
        missing = stamp_text(times[before] + usual, column.cells[before], " ") if is_gap else None
        link = f"so {missing} is missing;" if missing else "but"
        why = (
            f"{link} the periods must be equally long, with none missing or repeated "
            "(across a change of clocks, give UTC offsets or number the periods)"
        )
        _report_step(table, column, before, rows[place + 1], why)


def _report_step(table: Table, column: Column, before: int, now: int, why: str) -> None:
    date = table.get("date")
    parts = [date, column] if date and date is not column else [column]
    earlier, later = (" ".join(cell_text(part.cells[row]) for part in parts) for row in (before, now))
    table.fault(f"{shown(later)} follows {shown(earlier)}, {why}", column, now)
