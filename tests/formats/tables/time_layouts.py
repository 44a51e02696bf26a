"""Seeded demand tables in the layouts and row orders that people give them, each with its truth."""

import random
from datetime import datetime, timedelta
from typing import NamedTuple


class Layout(NamedTuple):
    text: str
    demand: list[int]
    hours: float
    start: datetime


def _written(form):
    return lambda time, number, minutes: f"{time:{form}}"


def _of_day(time, number, minutes):
    return (time.hour * 60 + time.minute) // minutes + 1


def _range(time, number, minutes):
    return f"{time:%H:%M} - {time + timedelta(minutes=minutes):%H:%M}"


def _serial(time, number, minutes):
    return f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.6f}"


def _running(time, number, minutes):
    return number + 1


_DATES = [
    {"Date": _written("%Y-%m-%d")},
    {"Day": _written("%Y-%m-%d")},
    {"Datum": _written("%d.%m.%Y")},
    {"Delivery date": _written("%d/%m/%Y")},
    {"Year": _written("%Y"), "Month": _written("%m"), "Day": _written("%d")},
    {"Month": _written("%m"), "Day": _written("%d")},
    {"Day": _written("%j")},
]
_STAMPS = [
    {"Time": _written("%Y-%m-%d %H:%M")},
    {"valid": _written("%Y-%m-%dT%H:%M:%SZ")},
    {"Timestamp": _written("%m/%d/%Y %I:%M %p")},
    {"Time": _serial},
]
_WITHIN_A_DAY = [
    {"Time": _written("%H:%M")},
    {"Clock": _written("%H:%M:%S")},
    {"Slot": _range},
    {"Hour": _written("%H"), "Minute": _written("%M")},
    {"Hour": lambda time, *_: time.hour + time.minute / 60},
    {"Time (min)": lambda time, *_: time.hour * 60 + time.minute},
]
_HOUR_ENDING = {"Hour": lambda time, *_: time.hour + 1}


def _columns(chance, minutes, is_whole_days):
    """The time columns, and whether they tell the order of the rows."""
    length = f"{minutes} min"
    running = [
        {f"Period ({length})": _running},
        {"Period": _running, "Resolution": lambda *_: f"PT{minutes}M"},
        {"Step": _running, "Duration": lambda *_: length},
        {"Time (min)": lambda time, number, minutes: number * minutes},
        *([{"Hour": _running}, {"Period": _running}] if minutes == 60 else []),
        *([{"Half hour": _running}] if minutes == 30 else []),
    ]
    within = _WITHIN_A_DAY + [_HOUR_ENDING] * (minutes == 60)
    if is_whole_days and minutes <= 60:
        within += [{"Period": _of_day}]
        within += [_HOUR_ENDING | {"Interval": lambda time, _, minutes: time.minute // minutes + 1}]
    date, stamp, run, clock = map(chance.choice, (_DATES, _STAMPS, running, within))
    number = {chance.choice(["Period", "Index"]): _running}
    return chance.choice(
        [
            (stamp, True),
            (number | stamp, True),
            (date | clock, True),
            (run, True),
            (date | run, True),
            (number | chance.choice(_WITHIN_A_DAY[:4]), True),
            (chance.choice(_WITHIN_A_DAY), False),
        ]
    )


def layout(seed):
    chance = random.Random(seed)
    minutes = chance.choice([15, 30, 60, 60, 60, 120])
    a_day = 1440 // minutes
    is_whole_days = chance.random() < 0.6
    periods = a_day * chance.randint(1, 3) if is_whole_days else chance.randint(3, a_day + 9)
    start = chance.choice([datetime(2031, 3, 14), datetime(2031, 4, 30), datetime(2032, 2, 28)])
    start += timedelta(minutes=0 if is_whole_days else minutes * chance.randrange(a_day))
    columns, is_sortable = _columns(chance, minutes, is_whole_days)
    demand = [chance.randrange(100, 900) for _ in range(periods)]
    rows = [
        [
            *(str(cell(start + timedelta(minutes=minutes * n), n, minutes)) for cell in columns.values()),
            str(load),
        ]
        for n, load in enumerate(demand)
    ]
    order = chance.choice(["as is", "as is", "reversed", "shuffled", "as text", "by last"])
    if is_sortable and order == "shuffled":
        chance.shuffle(rows)
    elif is_sortable and order == "reversed":
        rows.reverse()
    elif is_sortable and order != "as is":
        rows.sort(key=lambda row: row[0] if order == "as text" else row[-2].partition(" - ")[0][-5:])
    text = "".join(",".join(row) + "\n" for row in [[*columns, "Load"], *rows])
    return Layout(text, demand, minutes / 60, start)
