"""The time series that the pointers name, for one market and one stretch of time."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.formats.rts_gmlc.folder import POINTERS, Row, as_number, in_any_case, read_table, records
from fastucp.model.fields import argument, shown, suggestion
from fastucp.model.stamps import clean_start

_USUAL_SECONDS = {"day_ahead": 3600, "real_time": 300}
_DATE = ["Year", "Month", "Day"]
_DAY = timedelta(days=1)


class _File(NamedTuple):
    """`columns` is None in a file with a row a day, which holds one series."""

    columns: list[str] | None
    values: Floats


class Series:
    """`market` is "day_ahead" or "real_time". An absent `start` or `end` is that of the data."""

    def __init__(self, folder: Path, market: Any, start: Any, end: Any) -> None:
        if not isinstance(market, str) or market not in _USUAL_SECONDS:
            raise InputError(f"series: unknown series {shown(market)}{suggestion(market, _USUAL_SECONDS)}")
        self._folder = folder
        self._market = market.upper()
        self._settings = {
            row.text("Simulation_Parameters"): row
            for row in read_table(folder, "simulation_objects.csv", required=False)
        }
        seconds: float = _USUAL_SECONDS[market]
        if resolution := self._settings.get("Period_Resolution"):
            seconds = resolution.number(self._market)
        if not 1 <= seconds <= 86400 or 86400 % seconds:
            raise InputError(
                f"simulation_objects.csv: a Period_Resolution of {seconds:g} s doesn't divide a day"
            )
        self.period = timedelta(seconds=seconds)
        self._pointers = {
            (row.text("Category"), row.text("Object"), row.text("Parameter")): row
            for row in read_table(folder, POINTERS)
            if row.text("Simulation").upper() == self._market
        }
        if not self._pointers:
            raise InputError(f"{POINTERS}: has no {self._market} series")
        self._unused = dict(self._pointers)
        self._files: dict[Path, _File] = {}
        self.start, self.end = self._span(start, end)
        self.periods = (self.end - self.start) // self.period

    def _span(self, start: Any, end: Any) -> tuple[datetime, datetime]:
        if start is None or end is None:
            first, last = _dates_in(self._path(next(iter(self._pointers.values()))))
            start = first if start is None else start
            end = last + _DAY if end is None else end
        start, end = self._instant("start", start), self._instant("end", end)
        if end <= start:
            raise InputError(f"end: {end} must be after the start, {start}; the end itself is not included")
        return start, end

    def _instant(self, name: str, value: Any) -> datetime:
        instant = datetime.fromisoformat(argument(name, value, clean_start))
        if instant.tzinfo:
            raise InputError(f"{name}: the tables have no time zone, so give {shown(value)} without one")
        if (instant - datetime.combine(instant, time())) % self.period:
            raise InputError(f"{name}: no period of {self.period.seconds / 60:g} minutes begins at {instant}")
        return instant

    def schedules(self, product: str) -> bool:
        """Whether this market has the reserve product. "Spin_Up" stands for "Spin_Up_R1" too."""
        if not (row := self._settings.get("Reserve_Products")):
            return True
        return any(f"{product}_".startswith(f"{name}_") for name in row.listed(self._market))

    def get(self, category: str, name: str, parameter: str, *aliases: str) -> Floats | None:
        """The series of an object, if it has one. Its column has its name, or one of the `aliases`."""
        if (pointer := self._pointers.get((category, name, parameter))) is None:
            return None
        self._unused.pop((category, name, parameter), None)
        path = self._path(pointer)
        if path not in self._files:
            self._files[path] = self._read(path)
        columns, values = self._files[path]
        if columns is None:
            return values[:, 0]
        for column in (name, *aliases):
            if column in columns:
                return values[:, columns.index(column)]
        raise InputError(f"{pointer.place}: {path.name} has no column {shown(name)}")

    def unused(self, *categories: str) -> list[Row]:
        """The pointers that nothing has asked for, but for those of these categories."""
        return [row for key, row in self._unused.items() if key[0] not in categories]

    def _path(self, pointer: Row) -> Path:
        path = in_any_case(self._folder, pointer.text("Data File"))
        if not path.is_file():
            raise InputError(f"{pointer.place}: there is no file {pointer.text('Data File')}")
        return path

    def _read(self, path: Path) -> _File:
        a_day = _DAY // self.period
        first = self.start.date()
        days = -((datetime.combine(first, time()) - self.end) // _DAY)
        header, rows = _dated_rows(path)
        by_day = header[3] != "Period"
        if by_day and len(header) - 3 != a_day:
            raise InputError(
                f"{path.name}: has {len(header) - 3} periods a day, but {self._market} has {a_day}"
            )
        found: dict[int, Floats] = {}
        for number, day, cells in rows:
            if not 0 <= (offset := (day - first).days) < days:
                continue
            values = _numbers(f"{path.name}, line {number}", header, cells)
            period = 1 if by_day else values[0]
            if period != int(period) or not 1 <= period <= a_day:
                raise InputError(f"{path.name}, line {number}: Period {period:g} is not from 1 to {a_day}")
            at = offset * a_day + int(period) - 1
            if at in found:
                raise InputError(f"{path.name}, line {number}: repeats an earlier line's time")
            found.update(enumerate(values[:, None], at) if by_day else [(at, values[1:])])
        skipped = (self.start - datetime.combine(first, time())) // self.period
        wanted = range(skipped, skipped + self.periods)
        if (missing := next((at for at in wanted if at not in found), None)) is not None:
            earliest, latest = _dates_in(path)
            raise InputError(
                f"{path.name}: has no values for {datetime.combine(first, time()) + missing * self.period}; "
                f"its dates run from {earliest} to {latest}"
            )
        return _File(None if by_day else header[4:], np.array([found[at] for at in wanted]))


def _dated_rows(path: Path) -> tuple[list[str], Iterator[tuple[int, date, list[str]]]]:
    lines = records(path)
    header = [cell.strip() for cell in next(lines, (0, []))[1]]
    if header[:3] != _DATE or len(header) < 4:
        raise InputError(f"{path.name}: its columns must begin with Year, Month and Day, and go on to values")

    def rows() -> Iterator[tuple[int, date, list[str]]]:
        stamp, day = None, date.min
        for number, cells in lines:
            if cells[:3] != stamp:
                stamp = cells[:3]
                try:
                    day = date(*map(int, stamp))
                except (TypeError, ValueError, OverflowError):
                    raise InputError(f"{path.name}, line {number}: {shown(stamp)} is not a date") from None
            yield number, day, cells

    return header, rows()


def _dates_in(path: Path) -> tuple[date, date]:
    days = {day for _, day, _ in _dated_rows(path)[1]}
    if not days:
        raise InputError(f"{path.name}: has no rows")
    return min(days), max(days)


def _numbers(place: str, header: list[str], cells: list[str]) -> Floats:
    """Those after the date."""
    if len(cells) != len(header):
        raise InputError(f"{place}: has {len(cells)} cells, but the header has {len(header)}")
    try:
        values = np.array(cells[3:], np.float64)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    column = next(at for at in range(3, len(cells)) if as_number(cells[at]) is None)
    raise InputError(f"{place}, {header[column]}: {shown(cells[column])} is not a number")
