"""The order, length and start of the periods.

The first order of the rows in which their instants are evenly spaced is taken. If there is none, the
order with the fewest faults is reported.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.instants import ENDING, Instants, divided, numbering, read_instants
from fastucp.formats.tables.stamps import has_date, range_length, stamp_text
from fastucp.formats.tables.table import Table, Unreadable
from fastucp.model.fields import shown

_HOUR, _DAY = 3600, 86_400  # in seconds


class Clock(NamedTuple):
    """What the table doesn't tell is None."""

    period_hours: float | None = None
    start: str | None = None


class _Trial(NamedTuple):
    """An order of the rows, their usual step in hours, and the places at which the step is another."""

    instants: Instants
    order: Any
    step: float
    odd: list[int]

    @property
    def times(self) -> Floats:
        return np.asarray((self.instants.days + self.instants.hours % 24)[self.order])


def read_clock(table: Table, told: float | None) -> Clock:
    """Rows that are out of order are sorted. `told` is the length that a column of lengths gives."""
    try:
        best = [_best(table, instants) for instants in read_instants(table, told)]
    except Unreadable:
        return Clock()
    if not (even := [trial for trial in best if not trial.odd]):
        for trial in sorted(best, key=lambda trial: (len(trial.odd), np.ptp(trial.times)))[:1]:
            _report(table, trial)
        return Clock()
    trial, column = even[0], even[0].instants.column
    for other in even[1:]:
        rival = other.instants.column
        if rival is column and (other.step != trial.step or any(other.order != trial.order)):
            table.fault("the dates could be day-first or month-first; write them like 2024-01-31", column)
        elif other.step != trial.step:
            table.ask(f"goes up by {other.step:g} h, but {column} by {trial.step:g} h; remove one", rival)
    if column.key == "hour" and trial.step > 24:
        table.fault(f"the hours go up by {trial.step:g}; write them as 1, 2, 3 or as 01:00", column)
    if any(np.diff(trial.order) < 0):
        table.note("the rows are out of order, and are sorted by their times", column)
        table.sort(trial.order.tolist())
    # No start follows the last period, so only its end can show that it has another length.
    ends = table.all("end") if column.key == "time" or column.spelt in ("from", "start") else []
    first, last = (range_length([each.cells[row] for each in (column, *ends)]) for row in (0, -1))
    if first and last and 0.02 < (last - first) % 24 < 23.98:  # a day may end at 23:59
        table.fault("lasts longer or shorter than the others; all must be equally long", column, -1)
    hours = None if trial.instants.is_assumed else trial.step or (first if column.key == "time" else None)
    return Clock(hours, _start(table, [each for each in even if each.instants.column is column], hours))


def _best(table: Table, instants: Instants) -> _Trial:
    tried = []
    for trial in (trial for each in divided(table, instants) for trial in _trials(table, each)):
        tried.append(trial)
        if not trial.odd:
            break
    return min(tried, key=lambda trial: len(trial.odd))


def _trials(table: Table, instants: Instants) -> Iterator[_Trial]:
    column, hours, date, days, _ = instants
    by_instant = np.argsort(days + hours, kind="stable")
    steps = np.round(np.diff((days + hours)[by_instant]) * _HOUR)
    in_full = _Trial(
        instants, by_instant, _usual(steps) / _HOUR, _places((steps != _usual(steps)) | (steps <= 0))
    )
    # A full stamp is taken at its word, but for a last 00:00 that stands for 24:00.
    if column is date and (hours[-1] or days[-1] != days[0]):
        yield in_full
    numbers = numbering(table)
    rows = np.arange(len(table))
    by_number = rows if numbers is None else np.argsort(numbers)
    # Numbers that only restate the time of day say less than the order of the rows.
    if column.key == "period" or any(np.diff(hours[by_number]) < 0):
        yield _running_on(instants, by_number, numbers)
    yield _running_on(instants, rows, numbers)
    yield in_full
    yield _running_on(instants, np.argsort(hours, kind="stable"), numbers)


def _running_on(instants: Instants, order: Any, numbers: Floats | None) -> _Trial:
    """The hours go on by themselves, past midnight or past 24, and the dates need only keep up."""
    column, date = instants.column, instants.date
    hours, days = instants.hours[order], instants.days[order]
    steps = np.round(np.diff(hours) * _HOUR)
    if np.ptp(hours) <= 24 and _usual(steps % _DAY) <= _DAY / 2:
        steps[steps < 0] += _DAY
    usual = _usual(steps)
    odd = steps != usual
    if odd.any() and column.key == "time" and numbers is not None and all(np.diff(numbers[order]) == 1):
        # Numbered rows outweigh a logger's stray seconds, and a change of clocks early on a Sunday.
        usual = round(usual / 60) * 60.0
        is_change = np.isin((steps - usual) % _DAY, (_HOUR, _DAY - _HOUR)) & ((days + hours)[:-1] % 168 < 4)
        odd = (abs(steps - usual) >= 30) & ~is_change
        steps = np.round(np.where(steps > _DAY / 2, steps - _DAY, steps) / 60) * 60
    odd |= usual <= 0
    if date:
        turns = np.round(np.diff(days) / 24)
        elapsed = round(hours[0] * 60) * 60 + np.append(0, np.cumsum(steps))
        # A date begins at midnight, with the period that ends after it, or with the first row.
        late = [turns != np.diff((elapsed - begins) // _DAY) for begins in (0, usual, elapsed[0])]
        only_counts = column.key != "time" and all(np.diff(hours) > 0)
        is_sure = column.key == "hour" and date.spelt == "date" and hours.max() < 24 and usual == _HOUR
        odd |= ~np.isin(turns, (0, 1)) if only_counts and not is_sure else min(late, key=np.sum)
    return _Trial(instants, order, usual / _HOUR, _places(odd))


def _usual(steps: Floats) -> float:
    return float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 0.0


def _places(flags: Any) -> list[int]:
    return list(np.flatnonzero(flags).tolist())


def _start(table: Table, trials: list[_Trial], hours: float | None) -> str | None:
    """`trials` has one for each way to read the dates."""
    column, _, date, _, is_assumed = trials[0].instants
    starts = {float(trial.times[0]) for trial in trials}
    if not date or date.key == "day" or (is_assumed and min(starts) % 24):
        return None
    if len(starts) > 1:
        table.note("the dates could be day-first or month-first, so outputs have none; write 2024-01-31")
        return None
    is_ending = column.key in ("time", "date") and ENDING.search(column.header)
    return stamp_text(min(starts) - ((hours or 1.0) if is_ending else 0.0), column.cells[0])


def _report(table: Table, trial: _Trial) -> None:
    column, date, times = trial.instants.column, trial.instants.date, trial.times
    parts = dict.fromkeys(filter(None, (date, column, table.get("minute"))))
    for place in trial.odd[:20]:
        before, now = trial.order[place : place + 2].tolist()
        earlier, later = (" ".join(cell_text(part.cells[row]) for part in parts) for row in (before, now))
        due = times[place] + trial.step
        is_gap = has_date(column.cells[before]) and times[place] < due < times[place + 1]
        link = f"so {stamp_text(due, column.cells[before], ' ')} is missing;" if is_gap else "but"
        why = (
            f"{shown(later)} follows {shown(earlier)}, {link} the periods must be equally long, with none "
            "missing or repeated (across a change of clocks, give UTC offsets or number the periods)"
        )
        table.fault(why, column, now)
