"""The order and the length of the periods, from a table's hour numbers or time stamps."""

import re
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.spellings import TIME_KEYS
from fastucp.formats.tables.stamps import has_date, is_stamp, stamp_hours
from fastucp.formats.tables.table import Column, Table
from fastucp.model.fields import shown

# 7, 7.5, H7, "Hour 7" and 7-8
_COUNTER = re.compile(r"[a-z]{0,8} ?(\d{1,12}(?:[.,]\d*)?(?:e[+-]?\d\d?)?)(?: ?h| ?[-–] ?\d+)?", re.ASCII)
_SERIAL_DAYS = (20_000, 80_000)  # how spreadsheets store the years 1954 to 2119
_LONGEST_COUNTED_STEP = 24


class Clock(NamedTuple):
    """`period_hours` is None if the table doesn't tell. `order` sorts the rows by time."""

    period_hours: float | None = None
    order: list[int] | None = None


def read_clock(table: Table) -> Clock:
    present = [column for key in TIME_KEYS if (column := table.get(key))]
    if not present or not len(table):
        return Clock()
    # Stamps say more than the numbers beside them.
    column = min(present, key=lambda c: (c.key == "date", not is_stamp(c.cells[0])))
    date = table.get("date")
    if date is column or has_date(column.cells[0]) or not (date and has_date(date.cells[0])):
        date = None
    for other in present:
        if other is not column and other is not date:
            other.key = None

    stamped = is_stamp(column.cells[0])
    counts = None if stamped else _counts(table, column)
    if not stamped and counts is None:
        return Clock()
    if counts is not None:
        hours_each = _hours_per_count(column, counts)
        if hours_each is None:
            return _numbered_periods(table, column, counts)
        counts = np.round(counts * 1440) / 60 if _is_serial(counts) else counts * hours_each

    readings = []
    for day_first in (True, False):
        parts = [counts if counts is not None else _stamps(column, day_first)]
        parts += [_stamps(date, day_first)] if date else []
        readings.append(np.sum(parts, axis=0))
    readable = [times for times in readings if not np.isnan(times).any()]
    if not readable:
        times = min(readings, key=lambda times: np.isnan(times).sum())
        for index in np.flatnonzero(np.isnan(times)).tolist():
            spoilt = date if date and not is_stamp(date.cells[index]) else column
            table.fault(
                f"must be a time like 2024-01-31 13:00, not {shown(spoilt.cells[index])}", spoilt, index
            )
        return Clock()
    return _even_clock(table, column, readable, counted=counts is not None and not _is_serial(counts / 24))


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


def _is_serial(counts: Floats) -> bool:
    return bool(_SERIAL_DAYS[0] < counts.min() and counts.max() < _SERIAL_DAYS[1])


def _hours_per_count(column: Column, counts: Floats) -> float | None:
    if time := parse_measure(column.measure).time:
        return float(time)
    if column.key == "hour":
        return 1.0
    return 24.0 if column.key in ("time", "date") and _is_serial(counts) else None


def _numbered_periods(table: Table, column: Column, counts: Floats) -> Clock:
    steps = np.diff(counts)
    if (steps == 1).all():
        return Clock()
    if (np.diff(np.sort(counts)) == 1).all():
        return _sorted(table, column, counts, None)
    day = int(counts.max() - counts.min() + 1)
    if day in (24, 48, 96, 288) and (steps % day == 1).all():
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


def _even_clock(table: Table, column: Column, readings: list[Floats], counted: bool) -> Clock:
    """`readings` has the rows' times for each way to read the dates."""
    if len(table) == 1:
        return Clock()
    even = {}
    for times in readings:
        seconds = np.round(np.diff(times) * 3600)
        if np.ptp(times) <= 24 and np.median(seconds % 86_400) <= 43_200:
            seconds[seconds < 0] += 86_400  # past midnight
        in_order = _is_even(seconds)
        seconds = seconds if in_order else np.round(np.diff(np.sort(times)) * 3600)
        if _is_even(seconds):
            even[float(seconds[0]) / 3600] = None if in_order else times
    if len(even) > 1:
        table.fault("the dates could be day-first or month-first; write them like 2024-01-31", column)
    elif not even:
        _report_uneven(table, column, readings)
    else:
        ((hours, unsorted),) = even.items()
        if not counted or hours <= _LONGEST_COUNTED_STEP:
            return Clock(hours) if unsorted is None else _sorted(table, column, unsorted, hours)
        table.fault(f"the hours go up by {hours:g}; write them as 1, 2, 3 or as 01:00", column)
    return Clock()


def _is_even(seconds: Floats) -> bool:
    return bool(seconds[0] > 0 and (seconds == seconds[0]).all())


def _sorted(table: Table, column: Column, times: Floats, period_hours: float | None) -> Clock:
    table.note("the rows are out of order, and are sorted by it", column)
    return Clock(period_hours, np.argsort(times).tolist())


def _report_uneven(table: Table, column: Column, readings: list[Floats]) -> None:
    steps = min((np.round(np.diff(times), 4) for times in readings), key=lambda steps: np.abs(steps).max())
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    odd = np.flatnonzero(((steps != usual) & (steps != usual - 24)) | (usual <= 0)).tolist() or [0]
    for index in odd[:20]:
        now, before = (shown(cell_text(column.cells[i])) for i in (index + 1, index))
        table.fault(
            f"{now} follows {before}, but the periods must be equally long, with none missing or repeated "
            "(across a change of clocks, give UTC offsets or number the periods)",
            column,
            index + 1,
        )
