"""Dates, times of day, counts and lengths of time in cells, as hours."""

import datetime
import re

from fastucp.formats.tables.grid import Cell, cell_text

_LONGEST_STAMP = 80
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})(?![\d:])"
    r"|(\d{4})(\d\d)(\d\d)(?!\d))",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(\d{1,4})(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|(?= ?[ap]m)) ?([ap]m)? ?(z|utc|gmt)?"
    r"(?:([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)
# 00:00-01:00 could also be a time with an offset from UTC, but that needs a date.
_RANGE = re.compile(r" [-–] | to |–|(?<=^\d\d:\d\d)-|(?<=^\d:\d\d)-")
_DOTTED_RANGE = re.compile(r"^([012]?\d)\.([0-5][05]) ?[-–] ?[012]?\d\.[0-5][05]$")
_DAY_BEFORE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?|(\d{1,4}) days?,?) (?=\d\d?:)", re.ASCII
)
# 7, 7.5, H7, "Hour 7", "30 min" and 7-8
_COUNT = re.compile(
    r"[a-z]{0,8} ?(\d{1,12}(?:[.,]\d*)?(?:e[+-]?\d\d?)?)(?: ?(?:h|min)| ?[-–] ?\d+)?", re.ASCII
)
_LENGTH = re.compile(
    r"(half|quarter|1/2|1/4|[½¼])[ _-]?h(ou)?r?(ly|s)?(?![a-z])|(halb|viertel)stunde"
    r"|(pt|(?<![\d.,/]))(?P<count>\d+([.,]\d+)?)[ _-]?"
    r"(?P<measure>min(ute[sn]?|s)?|[mt]|h(ou)?r?s?|s(ec|econds?)?|days?)(?![a-z])"
)
_HOURS_IN = {"m": 1 / 60, "t": 1 / 60, "h": 1, "s": 1 / 3600, "d": 24}
_CLOCK_FACE = re.compile(r"^(hour|time).*[ (\[_](12|24) ?-?h.*")  # as in "Time (24h)"
_SERIAL_DAYS = (20_000, 80_000)  # how spreadsheets store the years 1954 to 2119
_SERIAL_ORIGIN = 24 * 693_594  # 30 December 1899, in the hours of `stamp_hours`


def is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and (stamp_hours(cell, True) or stamp_hours(cell, False)) is not None


def has_date(cell: Cell) -> bool:
    return isinstance(cell, str) and _DATE.match(cell.lower()) is not None


def time_of_day(cell: Cell) -> str:
    """What follows a date, up to the minute."""
    return _DATE.sub("", cell_text(cell).lower(), count=1).lstrip("t, ")[:5] or "00:00"


def count_in(cell: Cell) -> float | None:
    match = _COUNT.fullmatch(cell_text(cell).lower())
    return float(match[1].replace(",", ".")) if match else None


def length_in(text: str) -> float | None:
    """The hours that words such as "half-hourly", "Period (30 min)" and "PT15M" speak of."""
    if not (match := _LENGTH.search(_CLOCK_FACE.sub("", text[:200].lower()))):
        return None
    if not match["count"]:
        return 0.5 if re.match("hal|1/2|½", match[0]) else 0.25
    return float(match["count"].replace(",", ".")) * _HOURS_IN[match["measure"][0]]


def without_length(text: str) -> str:
    return _LENGTH.sub("", text.lower()) if length_in(text) and not re.search("/|per", text) else text


def range_length(cells: list[Cell]) -> float | None:
    """The hours from a start to an end, in two cells or in one such as "06:00-07:00" or "6-7"."""
    parts = (re.split(rf"{_RANGE.pattern}|(?<=^\d)-|(?<=^\d\d)-(?=\d+$)", cell_text(cell)) for cell in cells)
    ends = [count_in(end) if end.isdigit() else stamp_hours(end, True) for each in parts for end in each]
    return (
        (ends[1] - ends[0]) % 24 if len(ends) == 2 and ends[0] is not None and ends[1] is not None else None
    )


def serial_stamp(days: float | None) -> str:
    """A spreadsheet's date that has lost its format is a count of days."""
    is_date = days is not None and _SERIAL_DAYS[0] < days < _SERIAL_DAYS[1]
    return (is_date and stamp_text(round((days or 0) * 1440) / 60 + _SERIAL_ORIGIN, "", " ")) or ""


def stamp_hours(text: str, day_first: bool) -> float | None:
    """Hours from a fixed origin to a date, a time of day or both. A range counts as its start."""
    if len(text) > _LONGEST_STAMP:
        return None
    text = _RANGE.split(_DOTTED_RANGE.sub(r"\1:\2", text.lower()))[0]
    hours = 0.0
    if day_before := _DAY_BEFORE.match(text):
        hours, text = 24.0 * int(day_before[1] or 0), text[day_before.end() :]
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
