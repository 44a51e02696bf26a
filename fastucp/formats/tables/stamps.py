"""Dates and times of day in cells, as hours."""

import datetime
import re

from fastucp.formats.tables.grid import Cell

_LONGEST_STAMP = 80
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})(?![\d:])"
    r"|(\d{4})(\d\d)(\d\d)(?!\d))",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(\d{1,4})(?::(\d\d)(?::(\d\d(?:\.\d+)?))?|(?= ?[ap]m)) ?([ap]m)? ?(z|utc|gmt)?"
    r"(?:([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)
# 00:00-01:00 could also be a time with an offset from UTC, but that needs a date.
_RANGE = re.compile(r" [-–] | to |–|(?<=^\d\d:\d\d)-|(?<=^\d:\d\d)-")


def is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and (stamp_hours(cell, True) or stamp_hours(cell, False)) is not None


def has_date(cell: Cell) -> bool:
    return isinstance(cell, str) and _DATE.match(cell.lower()) is not None


def range_ends(texts: list[str]) -> list[str]:
    """Each time in cells such as "06:00", "06:00-07:00" and "6-7"."""
    return [
        part for text in texts for part in re.split(rf"{_RANGE.pattern}|(?<=^\d)-|(?<=^\d\d)-(?=\d+$)", text)
    ]


def stamp_hours(text: str, day_first: bool) -> float | None:
    """Hours from a fixed origin to a date, a time of day or both. A range counts as its start."""
    if len(text) > _LONGEST_STAMP:
        return None
    text = _RANGE.split(text.lower())[0]
    hours = 0.0
    if date := _DATE.match(text):
        day = _day_number([part for part in date.groups() if part], day_first)
        if day is None:
            return None
        hours, text = 24.0 * day, text[date.end() :].lstrip("t, ")
        if not text:
            return hours
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    hour, minute, second, half, _, sign, offset_hours, offset_minutes = clock.groups("")
    hours += int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    offset = int(offset_hours or 0) + int(offset_minutes or 0) / 60
    return hours + int(minute or 0) / 60 + float(second or 0) / 3600 - (-offset if sign == "-" else offset)


def stamp_text(hours: float, like: Cell, separator: str = "T") -> str | None:
    """The ISO stamp of such hours, at the offset from UTC that the cell `like` has, if any."""
    text = _RANGE.split(str(like).lower())[0]
    clock = _CLOCK.fullmatch(_DATE.sub("", text, count=1).lstrip("t, "))
    utc, sign, offset_hours, offset_minutes = clock.groups("")[4:] if clock else ("",) * 4
    offset = datetime.timedelta(
        minutes=int(f"{sign}1") * (60 * int(offset_hours or 0) + int(offset_minutes or 0))
    )
    try:
        time = datetime.datetime.min + datetime.timedelta(days=-1, seconds=round(hours * 3600)) + offset
        time = time.replace(tzinfo=datetime.timezone(offset)) if utc or sign else time
    except (OverflowError, ValueError):
        return None
    return time.isoformat(separator, "seconds" if time.second else "minutes")


def _day_number(parts: list[str], day_first: bool) -> int | None:
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return datetime.date(int(year) + 2000 * (len(year) == 2), month_number, int(day)).toordinal()
    except ValueError:
        return None
