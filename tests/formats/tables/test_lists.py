"""Storage, buses, lines and the other lists as tables."""

import openpyxl
import pytest

import fastucp
from fastucp import Bus, Case, Crew, Line, Link, Renewable, ReserveZone, Storage, Unit
from fastucp.cli.main import main
from fastucp.model.features import features
from tests.formats.helpers import load_noting, load_quietly, problems_of
from tests.formats.tables.test_writer import EXTENSIONS, NAMES
from tests.random_cases import random_network_case, random_one_bus_case

GRID = """\
name,p_max,cost_linear,bus
Oak,400,17,East
Ash,100,by period,West

hour,buses.demand:West,cost_linear:Ash,storage.inflow:Lake,shed_cost
1,90,40,5,900
2,310,-3,0,

buses
name,demand
East,10
West,by period

lines
name,from_bus,to_bus,reactance,limit
Tie,East,West,0.1,250

storage
name,bus,discharge_max,level_max,inflow,discharge_efficiency,cyclic
Lake,West,20,80,by period,90%,yes

Crew
name,units,max_starts
Day shift,Oak,1
Day shift,Ash,
"""


def test_tables_as_a_user_writes_them():
    lake = {"discharge_max": 20, "level_max": 80, "inflow": [5, 0], "discharge_efficiency": 0.9}
    assert load_quietly(GRID) == Case(
        units=[
            Unit("Oak", p_max=400, cost_linear=17, bus="East"),
            Unit("Ash", p_max=100, cost_linear=[40, -3], bus="West"),
        ],
        buses=[Bus("East", demand=10), Bus("West", demand=[90, 310])],
        lines=[Line("Tie", from_bus="East", to_bus="West", reactance=0.1, limit=250)],
        storage=[Storage("Lake", bus="West", cyclic=True, **lake)],
        crews=[Crew("Day shift", units=["Oak", "Ash"])],
        shed_cost=900,
    )


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_every_key_reads_back_with_nothing_assumed(tmp_path, extension):
    used = set()
    starts = [None, "2030-01-31", "2030-03-30T23:30+05:30", "2030-01-31T06:00:00.5", "2030-01-31 06:00Z"]
    for seed in range(10):
        for case in (random_one_bus_case(seed), random_network_case(seed)):
            case = case.replace(start=starts[seed % 5])
            case.save(tmp_path / f"case.{extension}")
            back, notices = load_noting(tmp_path / f"case.{extension}")
            assert back == case
            assert all("can never" in notice for notice in notices.splitlines())
            used |= features(case)
    assert used >= {"storage", "flexible_loads", "reserve_zones", "crews", "lines", "links", "contingencies"}
    assert used >= {"shed_cost", "surplus_cost", "p_min", "cost_linear", "reserve_max", "cost", "start"}


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_every_name_reads_back(tmp_path, extension):
    names = [*NAMES, "lines", "name", "by period", "MW", ":-:", "~~~", "END"]
    ring = list(zip(names, [*names[1:], names[0]], strict=True))
    case = Case(
        units=[Unit(name, p_max=9, cost_linear=[1, 2], fuel=name, bus=name) for name in names],
        renewables=[Renewable(name, p_max=[1, 2], bus=name) for name in names],
        buses=[Bus(name, demand=[1.125, -2]) for name in names[1:]] + [Bus(names[0], demand=500)],
        lines=[Line(a, from_bus=a, to_bus=b, reactance=1, limit=[5, 6]) for a, b in ring],
        links=[Link(a, from_bus=a, to_bus=b, p_max=[7, 8]) for a, b in ring],
        reserve_zones=[
            ReserveZone(name, units=names[: size % 3], reserve=0) for size, name in enumerate(names)
        ],
        contingencies=names,
    )
    case.save(tmp_path / f"case.{extension}")
    assert load_noting(tmp_path / f"case.{extension}") == (case, "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "level_max",
            "level_mx",
            "storage: column 'level_mx': is no key of storage; did you mean 'level_max'",
        ),
        (",limit", ",reactance", "lines: column 'reactance': is given twice"),
        ("0.1,250", "0,250", "lines: row 16, column 'reactance': must not be 0"),
        ("90%", "90", "row 20, column 'discharge_efficiency': must be a share"),
        ("Tie,East", "Tie,Eats", "has no bus 'Eats'"),
        ("inflow:Lake", "inflow:Pond", "no column 'storage.inflow:Lake'"),
        ("inflow:Lake", "inflow:Pond", "there is no store 'Pond'"),
        ("Ash,\n", "Ash,2\n", "row 25, column 'max_starts': differs"),
        ("\nlines\n", "\nlimes\n", "row 15: has 5 cells"),
        ("name,bus,dis", "store,bus,dis", "storage: row 20: name: is required"),
        ("East,10", "East,10,5", "row 11: has 3 cells"),
    ],
)
def test_faults_name_their_place(old, new, message):
    assert message in "\n".join(problems_of(GRID.replace(old, new)))


def test_new_demand_for_a_network(tmp_path):
    load_quietly(GRID).save(tmp_path / "grid.json")
    for source in (GRID, tmp_path / "grid.json"):
        scaled = load_quietly(source, demand=[200, 160])
        assert [bus.demand for bus in scaled.buses] == [(20, 5), (180, 155)]
        by_bus = load_quietly(source, demand="buses.demand:East,lines.limit:Tie\n1,7\n2,8\n")
        assert (by_bus.demand.tolist(), by_bus.lines[0].limit) == ([91, 312], (7, 8))
        assert by_bus.storage == scaled.storage == load_quietly(GRID).storage


def test_the_sheets_of_other_programs_are_not_guessed_at(tmp_path):
    fastucp.load("simon10").save(tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    book.create_sheet("Lines").append(["From", "To", "Reactance"])
    book.save(tmp_path / "case.xlsx")
    case, notices = load_noting(tmp_path / "case.xlsx")
    assert case == fastucp.load("simon10")
    assert "sheet 'Lines': ignored, as it lacks our headers: name, from_bus" in notices


def test_a_workbook_as_a_user_changes_it(tmp_path):
    case = load_quietly(GRID).replace(start="2030-01-31T06:00")
    case.save(tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    book["storage"].title = "Reservoirs"
    book["Reservoirs"].append(["Total", 20, 0, 80])
    book["lines"]["Z1"] = "Remarks"
    next(column for column in book["demand"].columns if column[0].value == "start")[1].value = "31/01/2030"
    book.save(tmp_path / "case.xlsx")
    back, notices = load_noting(tmp_path / "case.xlsx")
    assert back == case
    assert "column 'Remarks': ignored" in notices


def test_two_files_and_a_single_bus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.csv").write_text(GRID)
    assert main(["convert", "grid.csv", "-o", "u.csv", "--demand-output", "d.csv"]) == 0
    case = load_quietly("grid.csv")
    assert load_quietly("u.csv", demand="d.csv") == case
    assert main(["convert", "grid.csv", "--single-bus", "-o", "one.json"]) == 0
    one = fastucp.load("one.json")
    assert (one.buses, one.lines, one.demand.tolist()) == ((), (), [100, 320])
