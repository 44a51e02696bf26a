"""Which columns of a demand table tell the time, whatever their headers.

Afterwards `time` has stamps or times of day, `date` has dates, and `hour`, `minute` and `period` count.
"""

import re
from itertools import pairwise

from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.meanings import CALENDAR_KEYS, DATE_PARTS, GROUPS, TIME_KEYS
from fastucp.formats.tables.measures import Measure, parse_measure
from fastucp.formats.tables.numbers import is_number
from fastucp.formats.tables.stamps import (
    has_date,
    is_stamp,
    length_in,
    serial_stamp,
    stamp_hours,
    time_of_day,
)
from fastucp.formats.tables.table import Column, Table

_ISO_DATE = re.compile(r"\d{4}-|\d{8}|\d{4}W")
_OF_THE_RECORD = re.compile("issue|publi|updat|creat|modif|retriev")  # when it was made, not what it is for
_OF_LENGTH = re.compile("resol|granul|freq|length|duration|interval|step|^period|^mtu|^dt$")


def find_times(table: Table) -> None:
    read = [column for column in table.columns if column.key != IGNORE and column.position]
    rest = [column for column in read if column.key not in TIME_KEYS]
    if rest and rest == read[-1:] and rest[0].key in DATE_PARTS:  # the label of the only values
        rest[0].key = None
    _settle_start(table)
    _join_date(table)
    for column in read if len(read) > 1 else ():
        if column.key in (None, "day", "end", "period_hours", *TIME_KEYS) and not _take_lengths(
            table, column
        ):
            column.key = _role(table, column, is_first=column is read[0])
    for column in table.all("date", "hour") if table.get("minute") else table.all("date"):
        _fill_down(column)
    if (
        (end := table.get("end"))
        and not table.get("time")
        and is_stamp(end.cells[0])
        and not _is_constant(end)
    ):
        end.key = _stamp_role(end)
    undated = [column for column in read if column.key not in ("date", *DATE_PARTS)]
    if len(undated) > 1 and not table.has("time") and not (first := undated[0]).key:
        counts = [cell_text(cell) for cell in first.cells[:3]] in (list("123"), list("012"))
        is_label = counts or (not first.header and len(read) == 2)
        first.key = "period" if is_label and not GROUPS.fullmatch(first.spelt) else None


def _is_constant(column: Column) -> bool:
    return len(column.cells) > 1 and len(set(column.cells) - {""}) == 1


def _take_lengths(table: Table, column: Column) -> bool:
    """Whether the column holds the length of a period. A bare 30 may be minutes, so that is left to ask."""
    is_known, first = column.key == "period_hours", cell_text(column.cells[0])
    if not (
        is_known or re.match(r"PT\d", first) or (_is_constant(column) and _OF_LENGTH.search(column.spelt))
    ):
        return False
    lengths = [length_in(text) or stamp_hours(text, True) for text in map(cell_text, column.cells)]
    if is_spelt_out := bool(lengths[0] and lengths[0] <= 24):
        column.cells = [hours or cell for hours, cell in zip(lengths, column.cells, strict=True)]
    column.measure = "" if is_spelt_out else column.measure or _measure_of_time(column)
    is_bare = (
        column.header != "period_hours" and not column.renamed and set(table.peek(column)) <= {15, 30, 60}
    )
    is_sure = is_spelt_out or column.measure or (is_known and not is_bare)
    column.key = "period_hours" if is_sure and (is_known or not table.get("period_hours")) else None
    return True


def _measure_of_time(column: Column) -> str:
    measure = "s" if re.search("unix|epoch", column.spelt) else re.split(r"[\s_(\[]+", column.header)[-1]
    parsed = parse_measure(measure)
    return measure.strip(")]") if parsed.time and parsed == Measure(time=parsed.time) else ""


def _role(table: Table, column: Column, is_first: bool) -> str | None:
    """A column's cells count for more than its header."""
    key, first = column.key, cell_text(column.cells[0])
    if key == "end":
        return (
            key if is_stamp(first) or any(each.spelt in ("from", "start") for each in table.columns) else None
        )
    is_measured = parse_measure(column.shown_measure).time and not length_in(column.header)
    if (
        key in ("time", "date")
        and not is_measured
        and is_number(first)
        and all(map(serial_stamp, table.peek(column)))
    ):
        column.cells = [serial_stamp(days) for days in table.peek(column)]
    if is_stamp(cell_text(column.cells[0]) if key else column.cells[0]):
        is_remark = not key and (_is_constant(column) or _OF_THE_RECORD.search(column.spelt))
        return None if is_remark and (not is_first or table.has("time")) else _stamp_role(column)
    if key in ("date", "day"):
        return "day" if column.is_numeric else None
    if key in ("hour", "minute") and _is_constant(column) and table.all("hour", "minute") == [column]:
        return key if key == "hour" and not table.get("period") else None
    if key in ("time", "period", "hour") and not is_stamp(column.cells[-1]):
        return "hour" if is_measured or (key == "hour" and not length_in(column.header)) else "period"
    return key or _unknown_counter(table, column)


def _unknown_counter(table: Table, column: Column) -> str | None:
    """Numbers that go up evenly tell the time if their header names a length or a measure of time."""
    if not (measure := _measure_of_time(column)) and not length_in(column.header):
        return None
    numbers = sorted(number for number in set(table.peek(column)) if number is not None)
    steps = [after - before for before, after in pairwise(numbers)]
    if (
        not steps
        or steps.count(min(steps)) * 2 <= len(steps)
        or (table.unread() == [column] and not table.get("demand"))
    ):
        return None
    if length_in(column.header):
        return "period" if min(steps) == 1 and numbers[0] <= 288 else None
    if table.get("hour"):
        return "minute" if column.spelt in ("min", "mins") else None
    column.measure = measure
    return "hour" if numbers[0] in (0, min(steps)) or measure == "s" else None


def _stamp_role(column: Column) -> str:
    first = time_of_day(column.cells[0])
    is_daily = all(time_of_day(cell) == first for cell in dict.fromkeys(column.cells) if has_date(cell))
    return "date" if is_daily and has_date(cell_text(column.cells[0])) else "time"


def _fill_down(column: Column) -> None:
    """A date may stand only in the first row of its day."""
    for index, cell in enumerate(column.cells):
        if index and cell == "":
            column.cells[index] = column.cells[index - 1]


def _settle_start(table: Table) -> None:
    """A `start` in every row is the clock, not the start of the case."""
    if not (start := table.get("start")):
        return
    if not _ISO_DATE.match(cell_text(start.cells[0])) or len(set(start.cells) - {""}) > 1:
        counts = table.get("end") and start.is_numeric and len(set(start.cells)) * 2 > len(table)
        start.key = "time" if is_stamp(start.cells[-1]) or (counts and not table.has("time")) else None
    elif start.header != "start" and any(has_date(each.cells[0]) for each in table.all("time", "date")):
        start.key = None


def _join_date(table: Table) -> None:
    """Make one date of a year, a month and a day."""
    year, month, day = map(table.get, ("year", "month", "day"))
    for part in table.all("year", "month", "day"):
        _fill_down(part)
    if year and month and day and day.is_numeric and len(cell_text(year.cells[0])) == 4:
        parts = zip(*(map(cell_text, part.cells) for part in (year, month, day)), strict=True)
        day.cells = list(map("-".join, parts))


def has_groups(table: Table) -> bool:
    """Ask if rows that no time tells apart are those of several places or scenarios."""
    times = [column.cells for column in table.all(*CALENDAR_KEYS)] or [[""] * len(table)]
    for column in table.all(None):
        if GROUPS.fullmatch(column.spelt):
            groups = len(set(zip(column.cells, *times, strict=True)))
            numbers_rows = column.spelt.startswith("sample") and len(set(column.cells)) == len(table)
            fills_year = column.spelt.startswith("season") and len(table) >= 365 * 24
            if groups > len(set(zip(*times, strict=True))) and not (numbers_rows or fills_year):
                why = "parts the rows into groups, which may not be periods that follow one another"
                table.ask(f"{why}; give one row a period, and a column for each group", column)
                return True
    return False
