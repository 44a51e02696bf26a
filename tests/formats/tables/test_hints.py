"""Every flag that the reader offers is pasted. It must give the right case, or another question."""

import re
import shlex

import pytest

from fastucp import InputError, Unit
from fastucp.cli.main import main
from tests.formats.helpers import load_noting, load_quietly, problems_of

LOAD = "hour,load\n1,90\n2,310\n3,140\n"
UNITS = "name,p_max,cost_linear\nOak,400,17\n"
OAK = Unit("Oak", p_max=400, cost_linear=17)


def outcomes(units, demand, *answers):
    """The case that each trail of pasted flags ends in."""
    try:
        return [load_quietly(units, demand=demand, columns=list(answers))]
    except InputError as error:
        flags = re.findall(r"""--columns[ =]('[^']*'|\S*[^\s,;])""", str(error))
    offered = [shlex.split(flag)[0] for flag in flags if not re.search("=[A-Z]+$|^THEIRS=", flag)]
    assert not set(offered) & set(answers), "the same question again"
    found = [case for flag in offered for case in outcomes(units, demand, *answers, flag)]
    return [case for index, case in enumerate(found) if case not in found[:index]]


def asked(units, demand):
    assert problems_of(units, demand=demand)
    return outcomes(units, demand)


@pytest.mark.parametrize(
    ("headers", "cells", "fields"),
    [
        ("Cost,Beta", "17,1", {}),
        ("operating_cost,fixed cost", "17,6", {"cost_fixed": 6}),
        ("mc,Offer price", "0,17", {}),
        ("fuel cost,VOM", "15,2", {}),
        ("variable cost,heat rate,fuel price", "3,7,2", {}),
        ("heat rate,fuel price", "8500,2", {}),
        ("heat rate (Btu/kWh),fuel price", "8.5,2", {}),
        ("VOM,Fuel", "2,15", {}),
        ("VOM,HR,Gas price", "3,7,2", {}),
        ("Var cost,Fuel cost", "2,15", {}),
        ("Var cost,Fuel cost ($/MWh)", "2,15", {}),
        ("Variable cost,Fuel cost ($/MWh)", "17,15", {}),
        ("heat rate,fuel price,O&M", "7,2,3", {}),
        ("Fuel cost ($/MWh),O&M,CO2 cost", "10,3,4", {}),
        ("fuel_eur,om_eur,co2_cost", "12,1,4", {}),
        ("heat rate,gas_usd,additional_cost", "7,2,3", {}),
        ("heat rate (MWh/MWh),fuel price (€/MWh)", "2,8.5", {}),
        ("Fuel price (€/MWh),Efficiency", "8.5,0.5", {}),
        ("efficiency,fuel price (€/GJ),additional_cost", "48,2,2", {}),
        ("Brennstoffpreis,Heat rate", "2,8.5", {}),
        ("Specific consumption,fuel_usd,opex", "7,2,3", {}),
        ("Variable cost,Fuel", "2,15", {}),
        ("Wirkungsgrad,fuel_price_eur_per_mwh_th", "0.5,8.5", {}),
        ("b,fuel price", "8.5,2", {}),
        ("a,b,c,fuel price", "300,8.5,0.001,2", {"cost_fixed": 600, "cost_quadratic": 0.002}),
        ("mc,Start cost,Start fuel (MMBtu),fuel price", "17,50,100,4", {"startup_cost": 450}),
        ("fixed cost,Kosten", "6,17", {"cost_fixed": 6}),
        ("fixed cost,owner's price = bid", "6,17", {"cost_fixed": 6}),
        ("mc,RampUp,Min power", "17,0.25,0.5", {"ramp_up": 100, "p_min": 200}),
        ("mc,Ramp_Up_Percentage", "17,0.5", {"ramp_up": 200}),
        ("mc,Initial output", "17,0.5", {"initial_output": 200, "initial_hours": 1}),
        ("mc,TU", "17,4", {"min_up": 4}),
        ("mc,minOperatingTime,minStandstillTime", "17,3,2", {"min_up": 3, "min_down": 2}),
        ("mc,Running", "17,1", {"initial_hours": 1}),
        ("mc,Must-run flag", "17,1", {"status": 1}),
        ("mc,RU", "17,0", {}),
        ("mc,Ramping up speed", "17,70", {"ramp_up": 70}),
        ("mc,Startup", "17,3", {"startup_cost": 3}),
        ("mc,Warm start-up cost", "17,300", {"startup_cost": 300}),
        ("mc,Cold start cost", "17,300", {"startup_cost": 300}),
        ("mc,initial", "17,-3", {"initial_hours": -3}),
        ("mc,Initial", "17,on", {"initial_hours": 1}),
        ("mc,Available", "17,no", {"status": 0}),
    ],
)
def test_every_hint_leads_to_the_unit(headers, cells, fields):
    (case,) = asked(f"name,Pmax,{headers}\nOak,400,{cells}\n", LOAD)
    assert case.units[0].cost_linear == pytest.approx(17)
    assert case.units[0].replace(cost_linear=17, rates={}) == OAK.replace(**fields)


@pytest.mark.parametrize(
    ("headers", "cells", "meanings"),
    [
        ("C", "17", [{}, {"cost_linear": 0, "cost_quadratic": 17}, {"cost_linear": 0, "cost_fixed": 17}]),
        ("mc,SU", "17,120", [{"startup_limit": 120}, {"startup_cost": 120}]),
        ("mc,initial", "17,80", [{"initial_output": 80, "initial_hours": 1}, {"initial_hours": 80}]),
        ("mc,Status", "17,1", [{}, {"initial_hours": 1}, {"status": 1}]),
        ("mc,marginal cost", "17,18", [{}, {"cost_linear": 18}]),
        ("mc,mc", "17,18", [{}, {"cost_linear": 18}]),
        ("Gas cost ($/MWh),efficiency", "17,0.5", [{}, {"cost_linear": 34}]),
    ],
)
def test_a_true_choice_has_a_flag_for_each_side(headers, cells, meanings):
    found = asked(f"name,Pmax,{headers}\nOak,400,{cells}\n", LOAD)
    assert [case.units[0] for case in found] == [OAK.replace(**fields) for fields in meanings]


def test_a_fuel_price_beside_an_efficiency_needs_its_measure():
    found = asked("name,Pmax,efficiency,fuel_price\nOak,400,0.5,10\n", LOAD)
    assert [case.units[0].cost_linear for case in found] == pytest.approx([20, 72, 68.2428], rel=1e-4)


@pytest.mark.parametrize(
    ("units", "demand"),
    [
        ("name,fuel_type,max_power,efficiency,additional_cost\nOak,coal,200,0.4,2\n", LOAD),
        ("name,Pmax,heat rate,O&M,CO2 cost\nOak,200,7,2,4\n", LOAD),
        ("name,Pmax,No-load cost,additional_cost\nOak,200,70,2\n", LOAD),
        ("name,Pmax,fuel_usd,VOM\nOak,200,3,2\n", LOAD),
        ("name,Pmax,Fuel cost (€/MWh_th)\nOak,200,30\n", LOAD),
        ("name,Pmax,fuel price\nOak,200,3\n", LOAD),
        ("name,Pmax,mc,Start Heat Cold MBTU\nOak,200,17,100\n", LOAD),
        ("name,Pmax,mc,Start cost (MMBtu)\nOak,200,17,100\n", LOAD),
        ("name,Pmax,mc (c/kWh)\nOak,200,1.7\n", LOAD),
        ("name,Pmax (万kW),mc\nOak,40,17\n", LOAD),
        ("name,p_nom,marginal_cost,p_nom_extendable\nOak,0,17,True\n", LOAD),
        (UNITS, "hour,Price\n1,90\n2,310\n"),
        (UNITS, "hour,load\n1,0.7\n2,1.05\n"),
        (UNITS, "load,wind\n90,0.1\n310,0.2\n"),
        (UNITS, "Bus,Pd\n1,90\n2,310\n3,140\n"),
        (UNITS, "Day,load\n1,90\n200,310\n201,5\n"),
    ],
)
def test_no_flag_is_offered_where_none_can_be_right(units, demand):
    assert asked(units, demand) == []


@pytest.mark.parametrize(
    ("text", "demands"),
    [
        ("hour,East,West\n1,60,30\n2,200,110\n", [[90, 310]]),
        ("North,South,East,West\n50,20,10,10\n200,50,40,20\n", [[90, 310]]),
        ("A,B,C,D,E,F\n40,10,10,10,11,9\n200,50,30,10,10,10\n", [[90, 310]]),
        ("Uhrzeit,Nord,Sued,West\n01:00,50,20,20\n02:00,200,60,50\n", [[90, 310]]),
        ("North,South,Sum\n60,30,90\n200,110,310\n", [[90, 310]]),
        ("System A,System B,Weekday,Air (°C)\n60,30,2,11\n200,110,2,12\n", [[90, 310]]),
        ("1,60,30\n2,200,110\n3,9,9\n", [[90, 310, 18]]),
        ("Year,Month,Day,Period,1,2,3\n2030,1,31,1,50,30,10\n2030,1,31,2,300,4,6\n", [[90, 310]]),
        ("Hour,1,2\nEast,60,200\nWest,30,110\n", [[90, 310]]),
        (
            "MTU,Day-ahead Total Load Forecast [MW] - Area (XY),Actual Total Load [GW] - Area (XY)\n"
            "31.01.2030 00:00 - 31.01.2030 01:00,95,0.09\n31.01.2030 01:00 - 31.01.2030 02:00,305,0.31\n",
            [[90, 310], [95, 305]],
        ),
        ("Load (East),Load (West),Load (Isle)\n60,20,10\n200,100,10\n", [[90, 310]]),
        ("Load,Load (forecast)\n90,95\n310,305\n", [[90, 310], [95, 305]]),
        ("Load,Load 2\n60,30\n200,110\n", [[90, 310]]),
        ("East actual,West actual,Price\n60,30,5\n200,110,6\n", [[90, 310]]),
        ("East,West,Total\n60,30,90\n200,110,310\n", [[90, 310]]),
        ("Demand,East,West\n1,60,30\n2,200,110\n", [[90, 310]]),
        ("load,Measure\n9000,kW\n3000,kW\n", [[9, 3]]),
    ],
)
def test_every_hint_leads_to_the_demand(text, demands):
    assert [case.demand.tolist() for case in asked(UNITS, text)] == demands


def numbered(header, dates, a_day):
    rows = (f"{date},{day * a_day + n + 1},100\n" for day, date in enumerate(dates) for n in range(a_day))
    return f"{header},Load\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (numbered("Date,Period", ["2031-03-14", "2031-03-15"], 6), [4]),
        (numbered("Day,Period", [1, 2, 3], 12), [2]),
        (numbered("Date,Hour", ["2031-03-14"], 48), [0.5]),
        (numbered("Date,Hour", ["2031-03-14", "2031-03-15"], 96), [0.25]),
        ("Half-hourly demand\n\nPeriod,Load\n1,90\n2,310\n", [0.5]),
        ("Load (5 min mean)\n90\n310\n", [1 / 12]),
        ("Hour,Resolution,Load\n1,PT30M,90\n2,PT30M,310\n", [0.5]),
        ("time,load\n0,90\n15,310\n", [0.25]),
        ("timestamp,load\n1900000000,90\n1900001800,310\n", [0.5]),
        ("Settlement period,Load\n1,90\n2,310\n", []),
        ("Period,Window,Load\n1,0-2,90\n2,2-4,310\n", []),
        ("Period,Hours,Load\n1,0.5,90\n2,0.5,310\n", []),
        ("Week,Load\n1,90\n2,310\n3,140\n", []),
        ("period,Length,load\n1,6,90\n2,6,310\n", []),
        ("period,Duration,load\n1,30,90\n2,30,310\n", []),
        ("period,Uhrzeit,load\n1,0.00,90\n2,0.30,310\n", []),
    ],
)
def test_every_hint_leads_to_the_length_of_a_period(text, hours):
    assert [case.period_hours for case in asked(UNITS, text)] == pytest.approx(hours)
    if not hours:
        assert load_quietly(UNITS, demand=text, columns="period_hours=6").period_hours == 6


@pytest.mark.parametrize("header", ["Number", "Units", "N"])
def test_what_may_be_a_count_is_asked_about(header):
    table = f"Type,{header},Pmax,mc\nOak,3,400,17\nAsh,1,100,30\n"
    assert [len(case.units) for case in asked(table, LOAD)] == [4]
    assert len(load_quietly(table, demand=LOAD, columns={header: "ignore"}).units) == 2
    assert len(load_quietly(table.replace("Ash,1", "Ash,4"), demand=LOAD).units) == 2


@pytest.mark.parametrize(("cells", "ramps"), [("0.25 0.5 6", [100, 100, 600]), ("0 0 -", [None, None, None])])
def test_one_odd_unit_does_not_hide_a_doubtful_ramp(cells, ramps):
    (case,) = asked(
        "name,Pmax,mc,RU\nOak,400,17,{}\nAsh,200,30,{}\nFir,100,50,{}\n".format(*cells.split()), LOAD
    )
    assert [unit.ramp_up for unit in case.units] == ramps


def test_a_column_may_be_mapped_as_the_message_says_instead():
    table = "name;Pmax;mc;Ramp\nOak;400;17;0,5\n"
    (ours,) = re.findall("or else map the column to '(.*)'", problems_of(table, demand=LOAD)[0])
    assert load_quietly(table, demand=LOAD, columns={"Ramp": ours}).units[0].ramp_up == 0.5


def test_a_missing_capacity_is_looked_for():
    (case,) = asked("name,Pmin,Net summer capability,mc\nOak,0,400,17\n", LOAD)
    assert case.units == (OAK,)


def test_small_reserve_is_asked_about():
    assert [case.reserve.tolist() for case in asked(UNITS, "load,reserve\n90,0.1\n310,0.2\n")] == [[9, 62]]


def test_wind_is_not_counted_twice():
    found = asked(UNITS, "load,Wind north,Wind south,Wind total,Solar\n90,10,20,30,5\n")
    assert [sum(source.p_max[0] for source in case.renewables) for case in found] == [35, 35]


def test_a_number_stands_for_a_column_or_fills_its_gaps():
    table = "name,Pmax,heat rate,hot cost,cold cost,MDT\nOak,400,8.5,5,9,\n"
    (unit,) = load_quietly(table, demand=LOAD, columns="fuel_price=2,cold_hours=3,min_down=2").units
    assert unit == OAK.replace(startup_cost=[[2, 5], [6, 9]], min_down=2, rates={"fuel": 8.5})
    assert (
        "needs a number in place of HOURS" in problems_of(table, demand=LOAD, columns="cold_hours=HOURS")[0]
    )


def test_answers_are_saved_edited_and_passed_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "units.csv").write_bytes("Блок,# MW,Preis\nЮжный,400,17\n".encode("cp1251"))
    (tmp_path / "load.csv").write_text("Nord,Sued\n60,30\n200,110\n")
    convert = ["convert", "units.csv", "--demand", "load.csv", "-o", "case.json"]
    answers = ["--columns", "# MW=p_max,Preis=cost_linear", "--columns", "Nord=demand,Sued=demand"]
    assert main([*convert, *answers, "--encoding", "cp1251", "--save-columns", "map.txt"]) == 0
    saved = tmp_path / "map.txt"
    assert load_quietly("units.csv", demand="load.csv", columns=saved) == load_quietly("case.json")
    saved.write_text(saved.read_text() + "# by hand\nSued = ignore  # an island\nOst = demand\n")
    assert (
        main([*convert, "--columns", "map.txt", "--columns", "period_hours=2", "--save-columns", "map.txt"])
        == 0
    )
    case, notices = load_noting("units.csv", demand="load.csv", columns="map.txt")
    assert (case.units[0].name, case.demand.tolist(), case.period_hours) == ("Южный", [60, 200], 2)
    assert "no table has 'Ost'" in notices
    assert "# by hand" in saved.read_text()
    assert main([*convert, "--columns", "map.txt", "--save-columns", "load.csv"]) == 2
    saved.write_text("Preis\n")
    assert "map.txt: line 1: expected THEIRS = OURS" in problems_of("units.csv", columns="map.txt")[0]
