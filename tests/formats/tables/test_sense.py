"""Tables as the field writes them: each is read rightly, or stops with a flag that settles it."""

import re
import shlex

import openpyxl
import pytest

from fastucp import Unit
from tests.formats.helpers import load_noting, load_quietly, problems_of

LOAD = "hour,load\n1,90\n2,310\n3,140\n"
UNITS = "name,p_max,cost_linear\nOak,400,17\n"
OAK = Unit("Oak", p_max=400, cost_linear=17)


def hints(units, demand, **keywords):
    """The value of each flag that the errors offer, as a shell would pass it on."""
    message = "\n".join(problems_of(units, demand=demand, **keywords))
    flags = re.findall(r"""--columns ('[^']*'|\S*[^\s,;])""", message)
    return [shlex.split(flag)[0] for flag in flags]


@pytest.mark.parametrize(
    ("headers", "cells", "fields"),
    [
        ("Pmax,heat rate,fuel price,VOM", "400,7,2,3", {}),
        ("Pmax,Heat rate (Btu/kWh),Fuel price ($/MMBtu)", "400,8500,2", {}),
        ("Pmax,heat rate (GJ/MWh),fuel cost ($/MMBtu)", "400,10.55056,1.7", {}),
        ("Pmax,heat rate,fuel price,VOM", "400,,,17", {}),
        ("Pmax,Fuel cost ($/MWh),Variable O&M", "400,15,2", {}),
        ("Pmax,marginal cost,heat rate,fuel price,VOM", "400,17,7,2,3", {}),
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
    assert unit.replace(cost_linear=17) == OAK.replace(**fields)


def test_pypsa_counts_in_periods():
    table = "name,p_nom,marginal_cost,min_up_time,ramp_limit_up\nOak,400,17,6,0.1\n"
    (unit,) = load_quietly(table, demand="time,load\n0:00,50\n0:30,60\n").units
    assert (unit.min_up, unit.ramp_up) == (3, 80)


@pytest.mark.parametrize(
    ("headers", "cells", "meanings"),
    [
        ("Cost,Beta", "17,1", [{}, {"cost_linear": 1}]),
        ("operating_cost,fixed cost", "17,6", [{"cost_fixed": 6}, {"cost_fixed": 6, "cost_linear": 0}]),
        ("mc,Offer price", "0,17", [{}, {"cost_linear": 0}]),
        ("C", "17", [{}, {"cost_linear": 0, "cost_quadratic": 17}, {"cost_linear": 0, "cost_fixed": 17}]),
        ("fuel cost,VOM", "15,2", [{}]),
        ("variable cost,heat rate,fuel price", "3,7,2", [{}, {"cost_linear": 3}]),
        ("heat rate,fuel price", "8500,2", [{}, {}, {"cost_linear": 17_000}]),
        (
            "mc,RampUp,Min power",
            "17,0.25,0.5",
            [{"ramp_up": 100, "p_min": 200}, {"ramp_up": 0.25, "p_min": 0.5}],
        ),
        ("mc,Ramp_Up_Percentage", "17,0.5", [{"ramp_up": 200}, {"ramp_up": 2}]),
        ("mc,Initial output", "17,0.5", [{"initial_output": 200, "initial_hours": 1}, None]),
        ("VOM,Fuel", "2,15", [{}, {"cost_linear": 2}]),
        ("VOM,HR,Gas price", "3,7,2", [{}]),
        ("Var cost,Fuel cost", "2,15", [{}, {"cost_linear": 2}]),
        ("Var cost,Fuel cost ($/MWh)", "2,15", [{"cost_linear": 2}, None, {}]),
        ("heat rate,fuel price,O&M", "7,2,3", [{}, {"cost_linear": 14}]),
        ("heat rate (Btu/kWh),fuel price", "8.5,2", [None, None, {}]),
        ("heat rate (MMBtu/MWh),fuel price ($/MWh)", "8.5,2", [{}, {"cost_linear": 2}]),
        ("heat rate (MWh/MWh),fuel price (€/MWh)", "2.5,17", [{}]),
        ("fixed cost,Kosten", "6,17", [{"cost_fixed": 6}, {"cost_fixed": 6, "cost_linear": 0}]),
        ("Cost,Gamma", "17,1", [None, None, None, {}]),
        ("mc,TU", "17,4", [{"min_up": 4}, {}]),
        ("mc,Running", "17,1", [{"initial_hours": 1}, {}]),
        ("mc,Must-run flag", "17,1", [{"status": 1}, {}]),
        ("mc,Pmin (万kW)", "17,4", [{"p_min": 4}]),
        ("mc,RU", "17,0", [{}, {"ramp_up": 0}]),
        ("mc,Ramping up speed", "17,70", [{"ramp_up": 70}, {}]),
        ("mc,Startup", "17,3", [{"startup_cost": 3}, {}]),
        ("b,fuel price", "17,2", [{}]),
        ("Fuel price (€/MWh),Efficiency", "17,0.4", [{}]),
        ("mc,SU", "17,120", [{"startup_limit": 120}, {"startup_cost": 120}, {}]),
        ("mc,Warm start-up cost", "17,300", [{"startup_cost": 300}, {}]),
        ("mc,initial", "17,80", [{"initial_output": 80, "initial_hours": 1}, {"initial_hours": 80}, {}]),
        ("mc,initial", "17,-3", [{"initial_hours": -3}, {}]),
        ("mc,Status", "17,1", [{}, {"initial_hours": 1}, {"status": 1}]),
        ("mc,MUT [$/MW]", "17,3", [{"min_up": 3}]),
        ("mc,marginal cost", "17,18", [{}, {"cost_linear": 18}]),
        ("mc,mc", "17,18", [{}, {"cost_linear": 18}]),
        ("fixed cost,owner's price = bid", "6,17", [{"cost_fixed": 6}, {"cost_fixed": 6, "cost_linear": 0}]),
        ("owner's price = bid", "17", [{}, None]),
        ("mc,Available", "17,no", [{"status": 0}, {}]),
        ("mc,Initial", "17,on", [{"initial_hours": 1}, {}]),
    ],
)
def test_each_hint_leads_to_its_reading(headers, cells, meanings):
    table = f"name,Pmax,{headers}\nOak,400,{cells}\n"
    offered = hints(table, LOAD)
    assert len(offered) == len(meanings)
    for columns, fields in zip(offered, meanings, strict=True):
        if fields is not None:
            assert load_quietly(table, demand=LOAD, columns=columns).units == (OAK.replace(**fields),)


def test_a_fuel_price_is_not_taken_for_a_price_of_energy():
    table = "name,Pmax,heat rate,fuel price\nOak,400,8.5,2\n"
    columns, _ = hints(table, LOAD, columns="fuel price=cost_linear")
    assert load_quietly(table, demand=LOAD, columns=columns).units == (OAK,)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,Pmax,heat rate,VOM\nOak,400,7,3\n", "there is no fuel_price"),
        ("name,Pmax,HR_avg,fuel price\nOak,400,7,3\n", "there is no heat_rate"),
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


def test_a_program_is_not_a_table(tmp_path):
    (tmp_path / "fleet.m").write_text("% Pmax Pmin cost\ngen = [\n400 0 17 1 2 3 4;\n];\n")
    (problem,) = problems_of(tmp_path / "fleet.m")
    assert "is in no format that fastucp reads" in problem


@pytest.mark.parametrize("header", ["", "Block,Art,Leistung,Preis\n"])
def test_columns_by_position(header):
    case = load_quietly(f"{header}Oak,coal,400,17\n", demand=LOAD, columns="1=name,3=p_max,4=cost_linear")
    assert case.units == (OAK,)


def test_like_units_are_counted():
    case = load_quietly("name,num_available,Pmax,mc\nOak,2,400,17\n", demand=LOAD)
    assert case.units == (OAK.replace(name="Oak_1"), OAK.replace(name="Oak_2"))


@pytest.mark.parametrize("header", ["Number", "Units", "N"])
def test_what_may_be_a_count_is_asked_about(header):
    table = f"Type,{header},Pmax,mc\nOak,3,400,17\nAsh,1,100,30\n"
    found = [load_quietly(table, demand=LOAD, columns=columns) for columns in hints(table, LOAD)]
    assert [len(case.units) for case in found] == [4, 2]
    assert len(load_quietly(table.replace("Ash,1", "Ash,4"), demand=LOAD).units) == 2


@pytest.mark.parametrize(
    ("cells", "ramps"),
    [
        (("0.25", "0.5", "6"), [[100, 100, 600], [0.25, 0.5, 6]]),
        (("0", "0", ""), [[None, None, None], [0, 0, None]]),
        (("0", "1", "0"), [[0, 200, 0], [0, 1, 0], [None, None, None]]),
    ],
)
def test_one_odd_unit_does_not_hide_a_doubtful_ramp(cells, ramps):
    table = "name,Pmax,mc,RU\nOak,400,17,{}\nAsh,200,30,{}\nFir,100,50,{}\n".format(*cells)
    found = [load_quietly(table, demand=LOAD, columns=columns) for columns in hints(table, LOAD)]
    assert [[unit.ramp_up for unit in case.units] for case in found] == ramps


def test_units_that_are_not_all_online_are_asked_about():
    table = "name,Pmax,mc,Online\nOak,400,17,yes\nAsh,200,30,no\n"
    found = [load_quietly(table, demand=LOAD, columns=columns).units for columns in hints(table, LOAD)]
    assert [(oak.initial_hours, ash.status) for oak, ash in found] == [(1, None), (None, 0), (None, None)]


def test_a_decimal_comma_does_not_hide_a_column():
    assert hints("name;Pmax;mc;Ramping speed\nOak;400;17;70,5\n", LOAD)[0] == "Ramping speed=ramp"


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


@pytest.mark.parametrize(
    ("text", "demands"),
    [
        ("hour,East,West\n1,60,30\n2,200,110\n", [[90, 310]]),
        ("1,60,30\n2,200,110\n3,9,9\n", [[90, 310, 18]]),
        (
            "Year,Month,Day,Period,1,2,3,4,5\n2030,1,31,1,50,10,10,10,10\n2030,1,31,2,300,4,3,2,1\n",
            [[90, 310]],
        ),
        ("Hour,1,2\nEast,60,200\nWest,30,110\n", [[90, 310]]),
        (
            "MTU,Day-ahead Total Load Forecast [MW] - Area (XY),Actual Total Load [GW] - Area (XY)\n"
            "31.01.2030 00:00 - 31.01.2030 01:00,95,0.09\n31.01.2030 01:00 - 31.01.2030 02:00,305,0.31\n",
            [[90, 310], [95, 305]],
        ),
        ("Load (East),Load (West),Load (Isle)\n60,20,10\n200,100,10\n", [[90, 310]]),
        ("Load,Load 2\n60,30\n200,110\n", [[90, 310]]),
        ("East actual,West actual,Price\n60,30,5\n200,110,6\n", [[90, 310]]),
        ("East,West,Total\n60,30,90\n200,110,310\n", [[90, 310]]),
        ("Load forecast,Actual load\n95,90\n305,310\n", [[90, 310], [95, 305]]),
        ("Demand,Size\n1,90\n2,310\n", [[90, 310], [1, 2]]),
        ("Demand\n1\n1\n1\n", [[1, 1, 1]]),
        ("hour,load\n1,0.7\n2,1.05\n", [[0.7, 1.05]]),
        ("load,Measure\n9000,kW\n3000,kW\n", [[9, 3], [9000, 3000]]),
        ("hour,Price\n1,90\n2,310\n", [[90, 310]]),
        ("Bus,Pd\n1,90\n2,310\n3,140\n", [[90, 310, 140]]),
        ("Day,load\n1,90\n200,310\n", [[90, 310]]),
    ],
)
def test_each_hint_leads_to_its_demand(text, demands):
    found = [load_quietly(UNITS, demand=text, columns=columns) for columns in hints(UNITS, text)]
    assert [case.demand.tolist() for case in found] == demands


def test_small_reserve_and_wind_are_asked_about():
    text = "load,reserve\n90,0.1\n310,0.2\n"
    found = [load_quietly(UNITS, demand=text, columns=columns) for columns in hints(UNITS, text)]
    assert [case.reserve.tolist() for case in found] == [[9, 62], [0.1, 0.2]]
    text = text.replace("reserve", "wind")
    (columns,) = hints(UNITS, text)
    (wind,) = load_quietly(UNITS, demand=text, columns=columns).renewables
    assert (wind.name, wind.p_max) == ("wind", (0.1, 0.2))


@pytest.mark.parametrize(
    ("text", "hours"), [("Minute,MW\n0,90\n15,310\n", 0.25), ("period,Length,load\n1,6,90\n2,6,310\n", 6)]
)
def test_what_may_set_the_period_length_is_asked_about(text, hours):
    found = [load_quietly(UNITS, demand=text, columns=columns) for columns in hints(UNITS, text)]
    assert [case.period_hours for case in found] == [hours, 1]


def test_wind_is_not_counted_twice():
    text = "load,Wind north,Wind south,Wind total,Solar\n90,10,20,30,5\n"
    found = [load_quietly(UNITS, demand=text, columns=columns) for columns in hints(UNITS, text)]
    assert [sum(source.p_max[0] for source in case.renewables) for case in found] == [35, 35, 65]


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
        (days("2030-01-31", "2030-06-01"), "row 26, column 'date': '2030-06-01' follows '2030-01-31'"),
        (days("2030-01-31", "2030-06-01").replace("date", "Liefertag"), "'2030-06-01' follows '2030-01-31'"),
        (days("1,31", "3,1").replace("date", "month,day"), "the days jump in row 26"),
        (days("Winter", "Summer").replace("date", "Season"), "parts the rows into groups"),
        (days("47514", "47600"), "'2030-04-27 00:00' follows '2030-01-31 00:00'"),
        ("Hours,load\n0-8,5\n8-24,6\n", "row 3, column 'Hours': lasts longer"),
        ("From,To,load\n00:00,06:00,5\n06:00,09:00,6\n", "row 3, column 'From': lasts longer"),
        (
            "date" + "".join(f",H{n}" for n in range(24)) + "\n2030-01-31" + ",5" * 24,
            "a column for each hour",
        ),
        (days("2030-01-31", "2030-01-31"), "is a day repeated?"),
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
