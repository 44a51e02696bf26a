"""Tables as the field writes them: each is read rightly, or stops with one line that says what is wrong."""

import openpyxl
import pytest

from fastucp import Unit
from tests.formats.helpers import load_noting, load_quietly, problems_of

LOAD = "hour,load\n1,90\n2,310\n3,140\n"
UNITS = "name,p_max,cost_linear\nOak,400,17\n"
OAK = Unit("Oak", p_max=400, cost_linear=17)


@pytest.mark.parametrize(
    ("headers", "cells", "fields"),
    [
        ("Pmax,heat rate,fuel price,VOM", "400,7,2,3", {}),
        ("Pmax,Heat rate (Btu/kWh),Fuel price ($/MMBtu)", "400,8500,2", {}),
        ("Pmax,heat rate (GJ/MWh),fuel cost ($/MMBtu)", "400,10.55056,1.7", {}),
        ("Pmax,heat rate,fuel price,VOM", "400,,,17", {}),
        ("Pmax,Fuel cost ($/MWh),Variable O&M", "400,15,2", {}),
        ("Pmax,marginal cost,heat rate,fuel price,VOM", "400,17,7,2,3", {}),
        ("Pmax,efficiency,fuel price (€/GJ),VOM", "400,0.48,2,2", {}),
        ("Pmax,Efficiency (%),Gas price (EUR/MWh_th)", "400,40,6.8", {}),
        ("Pmax,mc,Start Heat Cold MBTU,Fuel Price $/MMBTU", "400,17,100,4", {"startup_cost": 400}),
        ("Pmax,mc,Start_Fuel_MMBTU_per_MW,fuel price", "400,17,2,4", {"startup_cost": 3200}),
        ("Pmax,mc,Start heat,Non-fuel start cost,fuel price", "400,17,100,50,4", {"startup_cost": 450}),
        ("Pmax,mc,Start heat,Start cost,fuel price", "400,17,100,450,4", {"startup_cost": 450}),
        ("Pmax,heat rate,No-load heat (MMBtu/h),fuel price", "400,8.5,30,2", {"cost_fixed": 60}),
        ("Pmax,mc,hotStartCosts,coldStartCosts", "400,17,500,500", {"startup_cost": 500}),
        ("Existing_Cap_MW,Max_Cap_MW,mc,Start_Cost_per_MW", "400,-1,17,10", {"startup_cost": 4000}),
        ("Min_Cap_MW,Max_Cap_MW,Existing_Cap_MW,mc", "450,900,400,17", {}),
        ("Pmax,cost function", "400,75 + 17*P + 2e-3 P^2", {"cost_fixed": 75, "cost_quadratic": 0.002}),
        ("Pmax,running cost", "400,17P+75", {"cost_fixed": 75}),
        ("Pmax,heat rate,Fuel price ($)", "400,8.5,2", {}),
        ("Pmax,F(P)", "400,75+17x+0.002x^2", {"cost_fixed": 75, "cost_quadratic": 0.002}),
        ("Pmax,c1,c2,c3", "400,75,17,0.002", {"cost_fixed": 75, "cost_quadratic": 0.002}),
        ("Pmax,a1,a2,a3", "400,0.002,17,75", {"cost_fixed": 75, "cost_quadratic": 0.002}),
        ("Pmax,c0,c1,c2", "400,0.002,17,75", {"cost_fixed": 75, "cost_quadratic": 0.002}),
        ("Pmax,n,c2,c1,c0", "400,3,0.002,17,0", {"cost_quadratic": 0.002}),
        ("Pmax,mc,Start cost (Tsd. €)", "400,17,3", {"startup_cost": 3000}),
        ("Pmax,C ($/MWh)", "400,17", {}),
        (
            "Pmax,mc,cost_points",
            '400,17,"[[0,0],[200,66.67],[400,133.33]]"',
            {"cost_points": [[0, 0], [400, 133.33]]},
        ),
        ("Pmax,beta", "400,17", {}),
        ("Pmax,mc,Min reactive power,Initials,Hours on", "400,17,5,AB,3000", {}),
        ("Pmax,mc,DR", "400,17,0", {}),
        ("Pmax,mc,Fuel,Bus,Active", "400,17,2.5,7,130", {}),
        ("Pmax,mc,Fuel", "400,17,coal", {"fuel": "coal"}),
        ("Pmax,mc,Pmin", "400,17,7%", {"p_min": 28}),
        ("Pmax,mc,ramp (MW/h)", "400,17,0.5", {"ramp_up": 0.5, "ramp_down": 0.5}),
        ("Pmax,mc,initial power,MUT", "400,17,80,5", {"initial_output": 80, "initial_hours": 5, "min_up": 5}),
        ("Pmax,mc,initial power", "400,17,0", {"initial_output": 0}),
        ("PMAX,c1,GEN_STATUS,RAMP_30", "400,17,1,20", {}),
        ("PMAX,c1,GEN_STATUS", "400,17,0", {"status": 0}),
        (
            "PMAX,C1,cost_per_hour,SU,SD,STARTUP,SHUTDOWN,MinDW,InitS",
            "400,17,5,150,160,700,30,4,-6",
            {"cost_fixed": 5, "startup_limit": 150, "shutdown_limit": 160, "startup_cost": 700}
            | {"shutdown_cost": 30, "min_down": 4, "initial_hours": -6},
        ),
        (
            "p_nom,marginal_cost,p_min_pu,p_max_pu,ramp_limit_up,ramp_limit_start_up,up_time_before",
            "500,17,0.2,0.8,0.1,0.3,2",
            {"p_min": 100, "ramp_up": 50, "startup_limit": 150, "initial_hours": 2},
        ),
        ("p_nom,marginal_cost,p_min_pu,committable", "400,17,0.25,False", {"p_min": 100, "status": 1}),
        ("p_nom,marginal_cost,ramp_limit_up", "400,17,60", {"ramp_up": 60}),
    ],
)
def test_read_with_no_flag(headers, cells, fields):
    (unit,) = load_quietly(f"name,{headers}\nOak,{cells}\n", demand=LOAD).units
    assert unit.cost_linear == pytest.approx(17)
    assert unit.replace(cost_linear=17, rates={}) == OAK.replace(**fields)


def test_pypsa_counts_in_periods():
    table = "name,p_nom,marginal_cost,min_up_time,ramp_limit_up\nOak,400,17,6,0.1\n"
    (unit,) = load_quietly(table, demand="time,load\n0:00,50\n0:30,60\n").units
    assert (unit.min_up, unit.ramp_up) == (3, 80)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,Pmax,heat rate,VOM\nOak,400,7,3\n", "there is no fuel_price"),
        ("name,fuel,Pmax,efficiency,additional_cost\nOak,coal,400,0.4,2\n", "the cost of fuel is missing"),
        ("name,fuel,Pmax,VOM\nOak,coal,400,2\n", "the cost of fuel is missing"),
        ("name,Pmax,mc,No-load cost\nOak,400,17,9\nAsh,90,NaN,9\n", "row 3, column 'mc': has no value"),
        ("name,Pmax,a,b,c\nOak,400,500,17,0.002\nAsh,90,500,,0.002\n", "row 3, column 'b': has no value"),
        ("name,Pmax,mc,Start fuel (GJ)\nOak,400,17,90\n", "is fuel, which has no price"),
        ("name,Pmax,mc,hot cost,cold cost\nOak,400,17,5,9\n", "pass --columns cold_hours=HOURS"),
        ("name,Pmax,mc,Start cost per MW\nOak,-1,17,9\n", "column 'Pmax': must not be negative"),
        ("name,Pmax,HR_avg,fuel price\nOak,400,7,3\n", "pass --columns HR_avg=heat_rate"),
        ("name,Pmax,heat rate,fuel price\nOak,400,7,\n", "row 2, column 'fuel price': has no value"),
        ("name,Pmax,fuel cost ($/MWh),VOM\nOak,400,by period,2\n", "a cost that is by period"),
        ("name,Pmax,cost equation\nOak,400,5+2P+P^3\n", "must be like 130 + 21P"),
        ("name,Pmax,mc (c/kWh)\nOak,400,1.7\n", "'c/kWh' can't be turned into money/MWh"),
        ("name,p_nom,marginal_cost,p_nom_extendable\nOak,0,17,True\n", "the model can't hold"),
        ("400,0,17\n150,0,30\n", "has no header row"),
        ("Size 2\nUnits\nLoads 1 2\n5 6\n0 0 17 0 400 1\n", "is in no format that fastucp reads"),
    ],
)
def test_one_line_says_what_is_wrong(table, message):
    (problem,) = problems_of(table, demand=LOAD)
    assert message in problem


@pytest.mark.parametrize("header", ["", "Block,Art,Leistung,Preis\n"])
def test_columns_by_position(header):
    case = load_quietly(f"{header}Oak,coal,400,17\n", demand=LOAD, columns="1=name,3=p_max,4=cost_linear")
    assert case.units == (OAK,)


def test_like_units_are_counted():
    case = load_quietly("name,num_available,Pmax,mc\nOak,2,400,17\n", demand=LOAD)
    assert case.units == (OAK.replace(name="Oak_1"), OAK.replace(name="Oak_2"))


def test_a_total_is_no_unit():
    table = "name,Pmax,mc\nOak,400,17\nAsh,200,30\nAll units,600,47\n"
    assert "row 4: looks like the total" in problems_of(table, demand=LOAD)[0]
    assert len(load_quietly(table.replace("All units", "Fir"), demand=LOAD).units) == 3


def test_must_run_gives_way_to_an_outage():
    table = "name,p_min,p_max,mc,must run\nOak,50,by period,17,yes\n"
    case, notices = load_noting(table, demand="load,p_max:Oak\n60,0\n70,400\n")
    assert case.units[0].status == (None, 1)
    assert "must run, except" in notices


def test_a_unit_that_can_never_start_is_named():
    assert "can never start" in load_noting("Pmin,Pmax,mc,startup,SU\n50,400,17,900,30\n", demand=LOAD)[1]


def test_a_cost_by_period():
    units = "name,Pmax,mc\nOak,400,by period\nAsh,400,30\n"
    case = load_quietly(units, demand="load,cost_linear:Oak\n90,17\n310,45\n140,17\n")
    assert case.units[0].cost_linear == (17, 45, 17)


def test_tables_side_by_side():
    case = load_quietly("Hour,Load,,Unit,Pmax,mc\n1,90,,Oak,400,17\n2,310,,,,\n")
    assert (case.units, case.demand.tolist()) == ((OAK,), [90, 310])


def test_a_sheet_of_buses_by_hour_with_end_marks(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Generators": [["Generator", "Pmax [MW]", "VariableCost"], ["Oak", 400, 17], ["END"]],
        "Demand": [["Load [MW]"], ["Bus/Hour", 1, 2], [1, 60, 200], [2, 30, 110], ["END"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "case.xlsx")
    case = load_quietly(tmp_path / "case.xlsx")
    assert (case.units, case.demand.tolist()) == ((OAK,), [90, 310])
    book["Demand"]["B3"] = "unknown"
    book.save(tmp_path / "case.xlsx")
    assert problems_of(tmp_path / "case.xlsx")
    case, notices = load_noting(tmp_path / "case.xlsx", demand=LOAD)
    assert case.demand.tolist() == [90, 310, 140]
    assert "its own demand can't be read" in notices


def days(*dates, periods=24):
    return "date,period,load\n" + "".join(f"{date},{n + 1},100\n" for date in dates for n in range(periods))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (days("2030-01-31", "2030-06-01"), "row 26, column 'period': '2030-06-01 1' follows"),
        (days("2030-01-31", "2030-06-01").replace("date", "Liefertag"), "follows '2030-01-31 24'"),
        (days("1,31", "3,1").replace("date", "month,day"), "row 26"),
        (days("Winter", "Summer").replace("date", "Season"), "parts the rows into groups"),
        (days("47514", "47600"), "'2030-04-27 00:00 1' follows"),
        ("Hours,load\n0-8,5\n8-24,6\n", "row 3, column 'Hours': lasts longer"),
        ("From,To,load\n00:00,06:00,5\n06:00,09:00,6\n", "row 3, column 'From': lasts longer"),
        (
            "date" + "".join(f",H{n}" for n in range(24)) + "\n2030-01-31" + ",5" * 24,
            "a column for each hour",
        ),
        (days("2030-01-31", "2030-01-31"), "none missing or repeated"),
        ("Year,Month,Day,Hour,load\n2030,1,31,23,5\n2030,1,31,24,5\n2030,3,1,1,5\n", "row 4"),
        (
            "time,load\n2030-01-31 08:00,5\n2030-01-31 10:00,5\n2030-01-31 00:00,5\n2030-01-31 02:00,5\n"
            "2030-01-31 06:00,5\n",
            "2030-01-31 04:00 is missing",
        ),
    ],
)
def test_dates_that_jump_are_one_error(text, message):
    (problem,) = problems_of(UNITS, demand=text)
    assert message in problem


@pytest.mark.parametrize(
    ("text", "start", "hours"),
    [
        (days("31/01/2030", "01/02/2030", periods=48), "2030-01-31T00:00", 0.5),
        (days("2030-01-31", periods=96), "2030-01-31T00:00", 0.25),
        ("date,hour,load\n2030-01-31,1,5\n2030-01-31,2,6\n", "2030-01-31T00:00", 1),
        ("date,hour,load\n2030-01-31,0,5\n2030-01-31,1,6\n", "2030-01-31T00:00", 1),
        ("Date,Start,End,MW\n31.01.2030,06:00,06:15,5\n31.01.2030,06:15,06:30,6\n", "2030-01-31T06:00", 0.25),
        (
            "From,To,MW\n2030-01-31 06:00,2030-01-31 08:00,5\n2030-01-31 08:00,2030-01-31 10:00,6\n",
            "2030-01-31T06:00",
            2,
        ),
        ("id,valid,load\n1,2030-01-31 06:00,5\n2,2030-01-31 06:15,6\n", "2030-01-31T06:00", 0.25),
        ("Datum;Stunde;Last\n31.01.2030;1;5\n31.01.2030;2;6\n31.01.2030;3;7\n", "2030-01-31T00:00", 1),
        ("hour,issued,load\n1,2030-01-30 12:00,5\n2,2030-01-30 12:00,6\n", None, 1),
        (days("1,31", "2,1").replace("date", "month,day"), None, 1),
        ("From,To,load\n22:00,23:00,5\n23:00,23:59,6\n", None, 1),
        ("End time,load\n2030-01-31 01:00,5\n2030-01-31 02:00,6\n", "2030-01-31T00:00", 1),
        ("time,load\n2030-01-31T07:00-05:00,5\n2030-01-31T06:00-05:00,6\n", "2030-01-31T06:00-05:00", 1),
        ("time,load\n45292.25,5\n45292.5,6\n", "2024-01-01T06:00", 6),
        ("time,load\n01/02/2030 06:00,5\n01/02/2030 07:00,6\n", None, 1),
        ("time,load\n06:00,5\n07:00,6\n", None, 1),
    ],
)
def test_dates_give_the_start(text, start, hours):
    case = load_quietly(UNITS, demand=text)
    assert (case.start, case.period_hours) == (start, hours)
