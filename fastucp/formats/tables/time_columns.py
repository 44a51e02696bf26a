"""Which columns of a demand table tell the time, whatever their headers."""

import re
from itertools import pairwise

from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.meanings import DATE_PARTS, GROUPS, TIME_KEYS
from fastucp.formats.tables.stamps import has_date, is_stamp
from fastucp.formats.tables.table import Column, Table

_ISO_DATE = re.compile(r"\d{4}-|\d{8}|\d{4}W")
_OF_THE_RECORD = re.compile("issue|publi|updat|creat|modif|retriev")  # when it was made, not what it is for


def find_times(table: Table) -> None:
    read = [column for column in table.columns if column.key != IGNORE]
    rest = [column for column in read if column.key not in TIME_KEYS]
    if rest and rest == read[-1:] and rest[0].key in DATE_PARTS:  # the label of the only values
        rest[0].key = None
    if not len(table) or len(read) < 2:
        return
    _settle_ends(table)
    _join_date(table)
    for column in read:
        if not column.key and is_stamp(column.cells[0]):
            _take_stamps(table, column, is_first=column is read[0])
    if date := table.get("date"):
        _fill_down(date)
    if (end := table.get("end")) and is_stamp(end.cells[0]) and not table.has("time"):
        has_dates_alone = date and len(set(date.cells)) == len(table)
        end.key = "end" if has_dates_alone else "time"
    first = read[read[0] is date]
    if not first.key and not table.has("time") and not GROUPS.fullmatch(first.spelt):
        counts = [cell_text(cell) for cell in first.cells[:3]] in (list("123"), list("012"))
        if not first.header and len(read) == 2 and not date:
            first.key = "time"
        elif counts and (not date or _repeats(date)):
            first.key = "period"


def numbering(table: Table) -> Column | None:
    """A column of hours or periods that goes up by 1 from the first row to the last."""
    for column in filter(None, map(table.get, ("hour", "period"))):
        counts = table.peek(column)
        if len(counts) > 1 and all(a is not None and b == a + 1 for a, b in pairwise(counts)):
            return column
    return None


def _repeats(column: Column) -> bool:
    return len(set(column.cells)) * 2 <= len(column.cells)


def _fill_down(column: Column) -> None:
    """A date may stand only in the first row of its day."""
    for index, cell in enumerate(column.cells):
        if index and cell == "":
            column.cells[index] = column.cells[index - 1]


def _settle_ends(table: Table) -> None:
    """A `start` in every row is the clock, not the start of the case."""
    start, end = table.get("start"), table.get("end")
    if start and (not _ISO_DATE.match(cell_text(start.cells[0])) or len(set(start.cells) - {""}) > 1):
        is_clock = is_stamp(start.cells[-1]) or (end and start.is_numeric and not _repeats(start))
        start.key = "time" if is_clock and not table.has("time") else None
    elif start and start.header != "start" and any(has_date(c.cells[0]) for c in _dates_and_times(table)):
        start.key = None
    if end and not is_stamp(end.cells[0]) and not (start and end.is_numeric):
        end.key = None


def _dates_and_times(table: Table) -> list[Column]:
    return [column for column in table.columns if column.key in ("time", "date")]


def _take_stamps(table: Table, column: Column, is_first: bool) -> None:
    """Left out, dates under an unknown header could hide a jump, or periods of another length."""
    if any(has_date(each.cells[0]) and not _repeats(each) for each in _dates_and_times(table)):
        return
    key = "date" if _repeats(column) and has_date(column.cells[0]) else "time"
    says_more = has_date(column.cells[0]) or not table.has("time")
    may_be_remark = len(set(column.cells) - {""}) == 1 or _OF_THE_RECORD.search(column.spelt)
    is_remark = may_be_remark and (not is_first or table.has("time"))
    if says_more and not is_remark and not table.get(key):
        column.key = key


def _join_date(table: Table) -> None:
    """Make one date of a year, a month and a day."""
    year, month, day = map(table.get, ("year", "month", "day"))
    if not day or table.get("date"):
        return
    for part in filter(None, (year, month, day)):
        _fill_down(part)
    if year and month and day.is_numeric and len(cell_text(year.cells[0])) == 4:
        parts = zip(*(map(cell_text, part.cells) for part in (year, month, day)), strict=True)
        day.cells = list(map("-".join, parts))
    if not has_date(day.cells[0]):
        _check_day_numbers(table, month, day)
    elif any(map(table.get, (*TIME_KEYS, "end"))) or len(set(day.cells)) == len(table):
        day.key = "date"


def _check_day_numbers(table: Table, month: Column | None, day: Column) -> None:
    """With no year, days count up, and begin again after a month or, if there are no months, a week."""
    dates = list(zip(table.peek(month) if month else [0.0] * len(table), table.peek(day), strict=True))
    for index, ((month_before, before), (month_now, now)) in enumerate(pairwise(dates), 1):
        if before is None or now is None or month_before is None:
            return
        goes_on = month_now == month_before and now - before in (0, 1)
        turns = (before >= 28 and month_now == month_before % 12 + 1) if month else before >= 6
        if not goes_on and not (turns and now <= 1):
            if month or not numbering(table):  # else it may be a kind of day
                why = f"the days jump in {table.place(None, index)}"
                table.ask(why, day, IGNORE, cure="solve each run of days on its own")
            return
