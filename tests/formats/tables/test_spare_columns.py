"""A column that can't change the answer raises no question: the table reads as it would without it."""

from datetime import datetime, timedelta

import pytest

from tests.formats.helpers import ONE_UNIT, load_quietly

FLEET = {"name": "Oak Ash Fir Elm", "Pmax": "400 200 100 80", "mc": "17 30 45 50"}
SIZES = {"name": FLEET["name"], "Pmax": FLEET["Pmax"]}
TWO_DAYS = range(48)


def text_of(columns):
    cells = [[header, *(each.split() if isinstance(each, str) else each)] for header, each in columns.items()]
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*cells, strict=True))


def stamps(form, hours=TWO_DAYS, first="2030-01-31"):
    return [f"{datetime.fromisoformat(first) + timedelta(hours=hour):{form}}" for hour in hours]


@pytest.mark.parametrize(
    ("table", "spare"),
    [
        (FLEET, {"Units": "MW MW MW MW"}),
        (FLEET, {"Units": "A B C D"}),
        (FLEET, {"Units": "1 1 1 1"}),
        (FLEET, {"Units": "1 2 3 4"}),
        ({"name": list("ABCDEFG"), "Pmax": [90] * 7, "mc": [9] * 7}, {"Number": "7 2 11 5 1 3 4"}),
        (FLEET, {"Online": "1974 1999 2004 2011"}),
        (FLEET, {"Online": "yes yes yes yes"}),
        (FLEET, {"Online": "1 1 1 1"}),
        (FLEET, {"Online": "no no no no"}),
        (FLEET | {"Initial status": "5 -3 2 -1"}, {"Online": "1 0 1 0"}),
        (FLEET, {"Available": "yes yes yes yes"}),
        (FLEET, {"Active": "0 0 0 0"}),
        (FLEET, {"Committable": "daily daily weekly daily"}),
        (FLEET, {"Must-run flag": "no no no no"}),
        (FLEET, {"Initial": "off off off off"}),
        (FLEET, {"Start": "1974 1999 2004 2011", "Shutdown": "2030 2035 2040 2045"}),
        (FLEET, {"Initial year": "74 99 4 11", "Initial efficiency": "0.4 0.5 0.3 0.3"}),
        (FLEET, {"Min offer": "5 9 9 9", "Min supply voltage": "0.95 0.95 0.9 0.9"}),
        (FLEET, {"Quadrant": "1 2 2 4", "NOx quadratic": "0.1 0.2 0.1 0.3", "No-load CO2": "4 3 2 1"}),
        (FLEET, {"Start-up ramp time": "4 3 2 1"}),
        (FLEET, {"Shutdown": "2030 2035 9999 0", "Initial operation": "1974 1999 2004 2011"}),
        (FLEET, {"Min power factor": "0.9 0.9 0.8 0.8", "No-load loss": "1 2 3 4"}),
        (FLEET | {"No-load cost": "9 8 7 6"}, {"Cost per hour": "6809 6008 4507 4006"}),
        (FLEET, {"Pmax_pu": "4 2 1 0.8"}),
        (FLEET | {"Pmax": "90 80 50 20"}, {"Pmax_pu": "0.9 0.8 0.5 0.2"}),
        (FLEET | {"Pmin": "100 50 20 8"}, {"Pmin_pct": "25 25 20 10"}),
        (FLEET | {"Ramp": "240 120 60 48"}, {"ramp_pct_per_min": "1 1 1 1"}),
        (FLEET, {"H": "2 4 6 8", "Pd": "10 0 5 20"}),
        (FLEET, {"Heat rate": "10 9 8 8", "Coal price": "60 60 60 60"}),
        (SIZES | {"c1": "17 30 45 50", "c0": "5 5 5 5"}, {"n": "2 2 2 2"}),
        (SIZES | {"b ($/MWh)": "17 30 45 50"}, {"Fuel price": "2 3 4 5"}),
        (SIZES | {"Cost ($/kWh)": ".02 .03 .04 .05"}, {"Heat rate": "9 9 9 9", "Fuel price": "2 3 4 5"}),
        (SIZES | {"Variable cost": "17 30 45 50"}, {"Fuel price ($/ton)": "90 90 400 400"}),
        (SIZES | {"Fuel cost ($/MWh)": "17 30 45 50"}, {"Variant": "1 2 2 1"}),
        (SIZES | {"cost_points": ['"[[0,0],[400,900]]"'] * 4}, dict.fromkeys(("b0", "b1", "b2"), "1 2 3 4")),
    ],
    ids=lambda columns: ",".join(columns),
)
def test_beside_units(table, spare):
    case, plain = (load_quietly(text_of(columns), demand=[90, 310]) for columns in (table | spare, table))
    assert case.replace(units=[unit.replace(rates={}) for unit in case.units]) == plain


HOURS = {"Hour": [hour + 1 for hour in TWO_DAYS]}
HOURS_OF_DAY = {"Hour": [hour % 24 + 1 for hour in TWO_DAYS]}
DATE_PARTS = {"Year": stamps("%Y"), "Month": stamps("%m"), "Day": stamps("%d")}


@pytest.mark.parametrize(
    "beside",
    [
        HOURS | DATE_PARTS,
        HOURS | {"Delivery date": stamps("%Y-%m-%d", range(6, 54))},
        HOURS | {"Day": [1] * 24 + [0] * 24},
        HOURS | {"Updated": stamps("%Y-%m-%d %H:%M", [hour**2 / 60 for hour in TWO_DAYS])},
        HOURS | {"Ortszeit": stamps("%Y-%m-%d %H:%M", [*range(26), *range(27, 49)], "2030-03-30")},
        HOURS | {"Logged": stamps("%Y-%m-%d %H:%M:%S", [hour + hour % 3 / 1000 for hour in TWO_DAYS])},
        HOURS | {"To": [hour * 7 % 11 for hour in TWO_DAYS]},
        HOURS | {"Weight": [1] * 48, "Length": [60] * 48},
        HOURS | {"Load 1": [40] * 48, "Load 2": [hour + 60 for hour in TWO_DAYS]},
        HOURS | {"Non-spinning reserve": [9] * 48},
        HOURS_OF_DAY | DATE_PARTS | {"Year": [30] * 48},
        HOURS_OF_DAY | {"Day": ["2030-01-31", *[""] * 23, "2030-02-01", *[""] * 23]},
        HOURS_OF_DAY | {"Start date": ["2030-01-01"] * 48, "Date": stamps("%Y-%m-%d")},
        {"Time": stamps("%Y-%m-%d %H:%M", range(1, 49)), "Start": ["2030-01-31"] * 48},
        {"Area": ["North"] * 48, "Datum": stamps("%d.%m.%Y")},
        {"End": stamps("%H:%M", range(1, 49))} | DATE_PARTS,
        {"From": stamps("%H:%M"), "Date": stamps("%Y-%m-%d %H:%M")},
        {"Sample": HOURS["Hour"]},
        {"Minutes": [hour * 60 for hour in TWO_DAYS]},
        {"unix": [1_900_000_000 + hour * 3600 for hour in TWO_DAYS]},
    ],
    ids=",".join,
)
def test_beside_demand(beside):
    loads = [hour + 100 for hour in TWO_DAYS]
    case = load_quietly(ONE_UNIT, demand=text_of(beside | {"Load": loads}))
    assert (case.demand.tolist(), case.period_hours) == (loads, 1)


def test_hours_that_run_on_across_dates_are_sorted():
    columns = HOURS | DATE_PARTS | {"Load": HOURS["Hour"]}
    case = load_quietly(ONE_UNIT, demand=text_of({key: cells[::-1] for key, cells in columns.items()}))
    assert (case.demand.tolist(), case.start) == (HOURS["Hour"], "2030-01-31T00:00")


@pytest.mark.parametrize(
    "header", ["Load (half-hourly)", "Load (per interval)", "Load with reserve", "Temple", "Day"]
)
def test_odd_headers_of_demand(header):
    assert load_quietly(ONE_UNIT, demand=f"Hour,{header}\n1,700\n2,750\n").demand.tolist() == [700, 750]


@pytest.mark.parametrize("header", ["Reserve margin", "Reserve"])
def test_a_reserve_that_is_replaced_is_not_doubted(header):
    case = load_quietly(ONE_UNIT, demand=f"Load,{header}\n700,0.1\n750,0.2\n", reserve=50)
    assert case.reserve.tolist() == [50, 50]


def test_a_microgrid_may_have_a_large_connection():
    units = "name,Pmax,mc\nGrid,9999,90\nDiesel,0.6,200\nTurbine,0.3,70\n"
    assert load_quietly(units, demand="Load\n0.5\n0.8\n").demand.tolist() == [0.5, 0.8]


def test_a_name_that_only_begins_like_a_total():
    assert len(load_quietly("name,Pmax,mc\nA,100,9\nB,100,9\nSummit,200,8\n", demand=[1]).units) == 3


def test_the_seasons_of_a_whole_year_follow_one_another():
    text = "Season,Load\n" + "".join(f"{season},100\n" * 2190 for season in "ABCD")
    assert load_quietly(ONE_UNIT, demand=text).periods == 8760
