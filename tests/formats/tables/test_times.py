"""Whatever the layout of the times and the order of the rows, the periods are the same."""

from datetime import datetime

import pytest

from tests.formats.helpers import load_noting, load_quietly, problems_of
from tests.formats.tables.time_layouts import layout

ONE_UNIT = "name,p_max,cost_linear\nG,9,10\n"


@pytest.mark.parametrize("first_seed", range(0, 200, 100))
def test_layouts_and_row_orders(first_seed):
    for seed in range(first_seed, first_seed + 100):
        text, demand, hours, start = layout(seed)
        case = load_quietly(ONE_UNIT, demand=text)
        assert (case.demand.tolist(), case.period_hours) == (demand, hours), text
        if case.start and not start.hour and not start.minute:
            assert datetime.fromisoformat(case.start).replace(tzinfo=None) == start, text


def test_a_lost_row_is_never_passed_over():
    for seed in range(400, 480):
        text, demand, hours, start = layout(seed)
        middle = len(demand) // 2
        lost = [line for line in text.splitlines() if line.endswith(f",{demand[middle]}")]
        # With no dates, a day that lacks its first or last row is whole.
        if len(lost) == 1 and len(demand) > 4 and 2 < (start.hour + middle * hours) % 24 < 21:
            assert problems_of(ONE_UNIT, demand=text.replace(f"\n{lost[0]}\n", "\n")), text


def table(header, *rows):
    """The load of each row is its place in time."""
    return f"{header},Load\n" + "".join(f"{row}\n" for row in rows)


def dated_hours(header):
    return table(header, *(f"2031-03-{14 + n // 24},{n + 1},{n}" for n in range(48)))


GAS_DAYS = [f"2031-03-{14 + n // 24},{(n + 6) % 24:02}:00,{n}" for n in range(48)]
BY_CLOCK = sorted(
    (f"2031-03-{14 + (n + 6) // 24} {(n + 6) % 24:02}:00,{n}" for n in range(24)), key=lambda r: r[11:]
)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (table("Period,Slot", "1,00:00 - 00:30,0", "2,00:30 - 01:00,1"), 0.5),
        (table("Period,Clock", "1,00h00,0", "2,00h30,1"), 0.5),
        (table("Period,Resolution", "1,PT30M,0", "2,PT30M,1"), 0.5),
        (table("Period,Interval", "1,15 min,0", "2,15 min,1"), 0.25),
        (table("Period,Duration", "1,00:30,0", "2,00:30,1"), 0.5),
        (table("Period (30 min)", "1,0", "2,1", "3,2"), 0.5),
        (table("Period (30 min)", "0,0", "30,1", "60,2"), 0.5),
        (table("Period,End", "1,00:30,0", "2,01:00,1"), 0.5),
        (table("Period,Window", "1,00.00-00.30,0", "2,00.30-01.00,1"), 0.5),
        (table("Period,When", "1,Mon 23:30,0", "2,Tue 00:00,1"), 0.5),
        (table("Period,Elapsed (min)", "1,0,0", "2,30,1"), 0.5),
        (table("Period,Resolution (min)", "1,30,0", "2,30,1"), 0.5),
        (table("Period [1/2 h]", "1,0", "2,1"), 0.5),
        (table("Period (900 s)", "1,0", "2,1"), 0.25),
        (table("30 min period", "1,0", "2,1"), 0.5),
        (table("Hour (24h)", "1,0", "2,1"), 1),
        (table("Time", "0 days 23:30:00,0", "1 days 00:00:00,1"), 0.5),
        (table("Hour,Quarter", "1,3,0", "1,4,1", "2,1,2", "2,2,3", "2,3,4"), 0.25),
        (table("Step (2 h)", "1,0", "2,1"), 2),
        (table("15-minute interval", "1,0", "2,1"), 0.25),
        (table("Half hour", "2,1", "1,0"), 0.5),
        (table("Minute", "0,0", "15,1"), 0.25),
        (table("Hour,Min", "0,30,0", "1,0,1", "1,30,2"), 0.5),
        (table("Day", "1,0", "2,1", "3,2"), 24),
        (table("Time", "06:00-06:15,0"), 0.25),
        (dated_hours("Date,Hour"), 1),
        (dated_hours("Day,Hour"), 1),
        (table("Start date,Hour", *(f"2031-03-14,{n + 1},{n}" for n in range(48))), 1),
        (table("Gas day,Time", *GAS_DAYS), 1),
        (table("Time", *BY_CLOCK), 1),
        (table("Time", *(f"2031-03-14 {n:02}:00,{n}" for n in (*range(12, 24), *range(12)))), 1),
        (table("Time", *(f"2031-03-14 {(n + 1) % 24:02}:00,{n}" for n in range(24))), 1),
        (table("Day,Hour", "2031-03-14,1,0", "2031-03-14,3,2", "2031-03-14,2,1", "2031-03-15,4,3"), 1),
        (table("Day,Hour", "2,4,3", "2,5,4", "2,6,5", "1,1,0", "1,2,1", "1,3,2"), 1),
        ("1,0,4,3\n2,1,5,4\n3,2,6,5\n", 1),
    ],
)
def test_every_time_column_is_used(text, hours):
    case = load_quietly(ONE_UNIT, demand=text)
    assert (case.demand.tolist(), case.period_hours) == (list(range(case.periods)), hours)


def test_times_that_disagree_are_a_question():
    text = table("Time,Local", "00:00,01:00,0", "01:00,01:30,1")
    assert "goes up by 0.5 h, but 'Time' by 1 h" in problems_of(ONE_UNIT, demand=text)[0]


def test_an_assumed_length_is_said():
    assert "so 1 h is assumed" in load_noting(ONE_UNIT, demand=table("Period", "1,0", "2,1"))[1]
    assert "h is assumed" not in load_noting(ONE_UNIT, demand=table("Hour", "1,0", "2,1"))[1]


def test_a_case_keeps_its_length_beside_a_table_that_only_suggests_it(tmp_path):
    load_quietly(ONE_UNIT, demand=[1, 2], columns="period_hours=30min").save(tmp_path / "case.json")
    (tmp_path / "load_30min.csv").write_text("load\n5\n6\n")
    assert load_quietly(tmp_path / "case.json", demand=tmp_path / "load_30min.csv").period_hours == 0.5
    assert "period_hours=30min" in problems_of(ONE_UNIT, demand=tmp_path / "load_30min.csv")[0]
