"""The order, length and start of the periods, from a table's hour numbers or time stamps."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.meanings import TIME_KEYS
from fastucp.formats.tables.measures import parse_measure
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
_LONGEST_DAY = 25  # when the clocks go back
_PERIODS_A_DAY = (24, 48, 96, 288)


class Clock(NamedTuple):
    """What the table doesn't tell is None."""

    period_hours: float | None = None
    start: str | None = None


def read_clock(table: Table) -> Clock:
    """Rows that are out of order are sorted."""
    numbered = numbering(table)
    column, date = _choose_columns(table, numbered)
    if not column:
        return Clock()
    if is_stamp(column.cells[0]):
        is_by_day = column.key == "date" and column.spelt != "date" and len(set(column.cells)) > 1
        if is_by_day and (a_day := _most_alike(column)) in _PERIODS_A_DAY and len(table) % a_day == 0:
            return _check_dates(table, column, np.arange(len(table), dtype=np.float64), None)
        return _by_times(table, column, date, None, is_numbered=numbered is not None)
    if (counts := _counts(table, column)) is None:
        return Clock()
    if not (hours_each := parse_measure(column.measure).time or int(column.key == "hour")):
        hours = _numbered_hours(table, column, counts)
        return _check_dates(table, date, counts, hours) if date else Clock(hours)
    counts *= float(hours_each)
    runs_on = column is numbered or counts.max() > _LONGEST_DAY  # as hours 1 to 48 do, across the dates
    if date and runs_on and date.spelt != "date" and 1 < len(set(date.cells)) < len(table):
        hours, _ = _even_hours(table, column, [counts], counted=True)
        return _check_dates(table, date, counts / hours, hours) if hours else Clock()
    return _by_times(table, column, date, counts, is_numbered=False)


def _by_times(
    table: Table, column: Column, date: Column | None, counts: Floats | None, is_numbered: bool
) -> Clock:
    """Each row's time is its stamp or its count of hours, after its date if that stands apart."""
    is_ending = _ENDING.search(column.header)
    readings = []
    for day_first in (True, False):
        times = _stamps(column, day_first) if counts is None else counts.copy()
        days = _stamps(date, day_first) if date else np.zeros(len(table))
        if date and is_ending:  # a day's last period may end at 00:00
            times[1:][(times[1:] == 0) & (np.diff(days) == 0) & (times[:-1] > 12)] = 24
        readings.append(days + times)
    readable = [times for times in readings if not np.isnan(times).any()]
    if not readable:
        times = min(readings, key=lambda times: np.isnan(times).sum())
        for index in np.flatnonzero(np.isnan(times)).tolist():
            spoilt = date if date and not is_stamp(date.cells[index]) else column
            why = f"must be a time like 2024-01-31 13:00, not {shown(spoilt.cells[index])}"
            table.fault(why, spoilt, index)
        return Clock()
    if is_numbered and has_date(column.cells[0]):
        readable = list(map(_without_slips, readable))
    hours, starts = _even_hours(table, column, readable, counted=counts is not None)
    _check_last_end(table, column)
    if not (date or has_date(column.cells[0])):
        return Clock(hours)
    # Hour 1 of a date ends at 01:00, as does the period in a column of end times.
    counts_from_one = counts is not None and counts.min() > 0 and (counts[0] <= 1 or counts.max() == 24)
    early = (hours or 1.0) if counts_from_one or is_ending else 0.0
    return Clock(hours, _start(table, column, [start - early for start in starts]))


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
    if date and _most_alike(date) == 1 and all(map(has_date, date.cells)) and not has_date(column.cells[0]):
        has_own_times = np.any(np.diff(np.fmax(_stamps(date, True), _stamps(date, False)) % 24))
        column = date if only_counts or has_own_times else column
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


def _check_last_end(table: Table, column: Column) -> None:
    """No start follows the last period, so only its end can show that it has another length."""
    end = table.get("end")
    lengths = []
    for row in (0, -1):
        texts = [cell_text(each.cells[row]) for each in (column, end) if each]
        ends = [_count(part) if part.isdigit() else stamp_hours(part, True) for part in range_ends(texts)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None:
            return
        lengths.append(ends[1] - ends[0])
    if 0.02 < (lengths[1] - lengths[0]) % 24 < 23.98:  # a day may end at 23:59
        table.fault("lasts longer or shorter than the others; all must be equally long", column, -1)


def _start(table: Table, column: Column, readings: list[float]) -> str | None:
    """`readings` has the first period's start for each way to read the dates."""
    if re.match(r"\d+\.\d+\.", cell_text((table.get("date") or column).cells[0])):
        readings = readings[:1]  # 01.02.2024 is always day-first
    if len(set(readings)) > 1:
        table.note("the dates could be day-first or month-first, so outputs have none; write 2024-01-31")
    return stamp_text(readings[0], column.cells[0]) if len(set(readings)) == 1 else None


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


def _numbered_hours(table: Table, column: Column, counts: Floats) -> float | None:
    """Numbers tell a period's length only if they start again each day."""
    steps = np.diff(counts)
    if (np.diff(np.sort(counts)) == 1).all() and (steps != 1).any():
        _sort(table, column, counts)
    if (np.diff(counts) == 1).all():
        return None
    day = int(counts.max() - counts.min() + 1)
    if day in _PERIODS_A_DAY and (steps % day == 1).all():
        return 24 / day
    index = int(np.flatnonzero(steps != 1)[0]) + 1
    cure = "number the periods one by one, or give the measure, as in 'time (min)'"
    if not column.header:
        cure = (
            "with no header, the first of two columns (or rows) must count the periods; "
            "add a header row, and remove any thousands separators"
        )
    table.fault(f"{counts[index]:g} follows {counts[index - 1]:g}; {cure}", column, index)
    return None


def _check_dates(table: Table, date: Column, counts: Floats, hours: float | None) -> Clock:
    """Beside numbered periods, the dates must go on day by day."""
    readings = [_stamps(date, day_first) // 24 for day_first in (True, False)]
    readings = [days for days in readings if not np.isnan(days).any()]
    jumps = [np.flatnonzero(~np.isin(np.diff(days), (0, 1))) for days in readings]
    sound = [days for days, found in zip(readings, jumps, strict=True) if not len(found)]
    if not sound:
        for index in min(jumps, key=len, default=np.empty(0))[:20].tolist():
            _report_step(table, date, index, index + 1, "but the dates must not jump")
        return Clock(hours)
    a_day = int(np.unique(sound[0], return_counts=True)[1].max())
    if hours and a_day * hours > _LONGEST_DAY:
        table.fault(f"one date has {a_day} periods of {hours:g} h; is a day repeated?", date)
    hours = hours or (24 / a_day if a_day in _PERIODS_A_DAY else None)
    passed = counts[0] - (counts.min() > 0)
    starts = [days[0] * 24 + passed * (hours or 0) % 24 for days in sound if hours or not passed]
    return Clock(hours, _start(table, date, starts))


def _even_hours(
    table: Table, column: Column, readings: list[Floats], counted: bool
) -> tuple[float | None, list[float]]:
    """`readings` has the rows' times for each way to read the dates. The even ones give their starts."""
    if len(table) == 1:
        return None, [times[0] for times in readings]
    starts = []
    even = {}
    for times in readings:
        seconds = np.round(np.diff(times) * 3600)
        if np.ptp(times) <= 24 and np.median(seconds % 86_400) <= 43_200:
            seconds[seconds < 0] += 86_400  # past midnight
        in_order = _is_even(seconds)
        seconds = seconds if in_order else np.round(np.diff(np.sort(times)) * 3600)
        if _is_even(seconds):
            even[float(seconds[0]) / 3600] = None if in_order else times
            starts.append(times[0] if in_order else times.min())
    if len(even) > 1:
        table.fault("the dates could be day-first or month-first; write them like 2024-01-31", column)
    elif not even:
        _report_uneven(table, column, readings)
    elif counted and max(even) > _LONGEST_COUNTED_STEP:
        table.fault(f"the hours go up by {max(even):g}; write them as 1, 2, 3 or as 01:00", column)
    else:
        hours, unsorted = even.popitem()
        if unsorted is not None:
            _sort(table, column, unsorted)
        return hours, starts
    return None, []


def _is_even(seconds: Floats) -> bool:
    return bool(seconds[0] > 0 and (seconds == seconds[0]).all())


def _sort(table: Table, column: Column, times: Floats) -> None:
    """Sorts `times` too."""
    table.note("the rows are out of order, and are sorted by it", column)
    table.sort(np.argsort(times).tolist())
    times.sort()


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
