import pytest

import fastucp
from tests.formats.helpers import load_noting, load_quietly, problems_of, units_of

# Kazarlis, Bakirtzis and Petridis (1996)
KAZARLIS = """
                     G1      G2      G3     G4      G5      G6      G7      G8      G9      G10
Pmax (MW)            455     455     130    130     162     80      85      55      55      55
Pmin (MW)            150     150     20     20      25      20      25      10      10      10
a                    1000    970     700    680     450     370     480     660     665     670
b                    16.19   17.26   16.60  16.50   19.70   22.26   27.74   25.92   27.27   27.79
c                    .00048  .00031  .002   .00211  .00398  .00712  .00079  .00413  .00222  .00173
min up (h)           8       8       5      5       6       3       3       1       1       1
min down (h)         8       8       5      5       6       3       3       1       1       1
hot start cost ($)   4500    5000    550    560     900     170     260     30      30      30
cold start cost ($)  9000    10000   1100   1120    1800    340     520     60      60      60
cold start hrs (h)   5       5       4      4       4       2       2       0       0       0
initial status (h)   8       8       -5     -5      -6      -3      -3      -1      -1      -1

Hour    1     2     3     4     5     6     7     8     9     10    11    12
Demand  700   750   850   950   1000  1100  1150  1200  1300  1400  1450  1500
Hour    13    14    15    16    17    18    19    20    21    22    23    24
Demand  1400  1300  1200  1050  1000  1100  1200  1400  1300  1100  900   800
"""
# The headers and two rows of Simon, Padhy and Anand's appendix, with their cost coefficients added.
SIMON = (
    "Unit characteristics of a 10-unit system\n\n"
    "Unit (No.)\tMax. (MW)\tMin. (MW)\tRamp Level (MW/Hr)\tMinimum Up Time (Hr)\tMinimum Down Time (Hr)\t"
    "Shut down costs (\\$)\tStart up cost (\\$)\tCold Start (Hrs)\tInitial unit status\ta\tb\tc\n"
    "1\t200\t80\t40\t3\t2\t15\t176\t3\t4\t082.00\t1.2136\t0.00148\n"
    "10\t60\t20\t12\t0\t0\t80\t85\t0\t-1\t015.00\t1.4000\t0.0051\n\n"
    "*Initial unit status: hours off (-) or on (+)\n"
)


def test_the_kazarlis_table_is_the_bundled_case():
    case, notices = load_noting(KAZARLIS, reserve="10%")
    assert case.replace(name="kazarlis10") == fastucp.load("kazarlis10")
    assert "by the magnitudes, 'a' is cost_fixed, 'b' is cost_linear, 'c' is cost_quadratic" in notices


@pytest.mark.parametrize("separator", ["\t", " ", "   "])
def test_the_papers_appendix(separator):
    case, notices = load_noting(SIMON.replace("\t", separator), demand=[100])
    assert [unit.replace(name=f"G{unit.name}") for unit in case.units] == [
        *fastucp.load("simon10").units[::9]
    ]
    assert "ignored the column 'Cold Start (Hrs)'" in notices


@pytest.mark.parametrize(("period", "initial", "cold_from"), [(0.25, -1, 5.25), (2, 4, 6), (2, -1.5, 5.5)])
def test_a_start_is_cold_from_the_first_longer_rest(period, initial, cold_from):
    table = f"p_max,mc,min_down,hot_cost,cold_cost,cold_hours,initial_hours\n9,1,2,10,20,3,{initial}\n"
    (unit,) = load_quietly(table, demand=f"demand,period_hours\n5,{period}\n").units
    assert unit.startup_cost == ((2, 10), (cold_from, 20))


@pytest.mark.parametrize(
    ("headers", "cells", "quadratic", "fixed"),
    [
        ("a,b,c", "0.002,16,700", 0.002, 700),
        ("a,b,c", "700,16,0.002", 0.002, 700),
        ("a,b,c", "0,16,700", 0, 700),
        ("a,b,c", "0,16,0.01", 0.01, 0),
        ("a,b,c", "0,16,0", 0, 0),
        ("a,b", "700,16", 0, 700),
        ("a ($/h),b,c ($/MW^2h)", "1,16,2", 2, 1),
        ("a,b,no-load cost", "2,16,1", 2, 1),
    ],
)
def test_a_b_c(headers, cells, quadratic, fixed):
    (unit,) = units_of(f"p_max,{headers}\n100,{cells}\n")
    assert (unit.cost_quadratic, unit.cost_linear, unit.cost_fixed) == (quadratic, 16, fixed)


@pytest.mark.parametrize("cells", ["1,16,2", "0,16,2", "20,0.002,500", "5,0,0.1"])
def test_a_b_c_in_doubt(cells):
    table = f"p_max,a,b,c\n100,{cells}\n"
    (problem,) = problems_of(table, demand=[1])
    assert "--columns a=cost_quadratic,c=cost_fixed or --columns a=cost_fixed,c=cost_quadratic" in problem
    (unit,) = units_of(table, columns="a=cost_fixed,c=cost_quadratic")
    assert unit.cost_fixed == float(cells.split(",")[0])


def test_count():
    units = units_of("name,p_max,mc,count\nA,5,1,2\nB,6,1,0\nC,7,1,1\n")
    assert [(unit.name, unit.p_max) for unit in units] == [("A_1", 5), ("A_2", 5), ("C", 7)]
    assert "past the limit" in problems_of("p_max,mc,count\n5,1,1e12\n", demand=[1])[0]


@pytest.mark.parametrize(
    ("headers", "cells", "key", "value"),
    [
        ("must_run", "yes", "status", 1),
        ("must_run", "0", "status", None),
        ("status", "0", "status", 0),
        ("ramp,ramp_up", "3,4", "ramp_up", 4),
        ("ramp,ramp_up", "3,", "ramp_up", 3),
        ("initial status,min_up", "ON,4", "initial_hours", 4),
        ("initially_on,initial_hours", "0,6", "initial_hours", -6),
        (
            "start cost,boiler_cost,cooling_hours",
            "1,2,3",
            "startup_cost",
            {"fixed": 1, "boiler": 2, "cooling_hours": 3},
        ),
    ],
)
def test_other_ways_to_give_a_field(headers, cells, key, value):
    assert getattr(units_of(f"p_max,mc,{headers}\n9,1,{cells}\n")[0], key) == value


def test_ignored_columns_and_defaults_are_named():
    notices = load_noting("p_max,mc,min_up,fuel,owner\n9,1,2,gas,x\n9,1,n/a,oil,y\n", demand=[1])[1]
    for part in (
        "named G1, G2",
        "read as: p_max (MW), 'mc' = cost_linear (money/MWh), min_up (hours), fuel",
        "ignored the column 'owner'",
        "unit 'G2': min_up is empty; assumed 0",
        "assumed for every unit: p_min 0, cost_quadratic 0, cost_fixed 0, ramp_up no limit",
        "initial_hours off and cold",
        "assumed for the case: period_hours 1, reserve 0",
    ):
        assert part in notices


def test_every_fault_is_reported_at_once():
    table = "name,Pmin,Pmax,mc,count\nA,x,5,1,1\nB,9,5,1,1.5\nA,0,5,,1\n,-1,,1,1\n"
    assert problems_of(table, demand="load\n5\nlots\n") == [
        "demand text: row 3, column 'load': must be a number, not 'lots'",
        "case text: row 2, column 'Pmin': must be a number, not 'x'",
        "case text: row 3, column 'count': must be a whole number of units",
        "case text: row 3, column 'Pmax': 5 is under p_min 9",
        "case text: row 4: has no cost; write 0 if it runs for free",
        "case text: row 4, column 'name': 'A' is also the name in row 2; names must be unique",
        "case text: row 5, column 'name': has no name; name the unit, or remove the row",
        "case text: row 5, column 'Pmin': must not be negative, not -1.0",
        "case text: row 5, column 'Pmax': is required",
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,p_max\nA,5\n", "no cost column"),
        ("p_min,mc\n5,1\n", "no p_max column"),
        ("p_max,mc,initial status\n5,1,1\n5,1,0\n", "initial status=initially_on"),
        ("p_max,mc,status\n5,1,-8\n", "status=initial_hours"),
        ("p_max,mc,hot_cost,cold_cost\n5,1,2,3\n", "cold_hours"),
        ("p_max,mc,hot_cost,cold_cost,cold_hours\n5,1,4,3,1\n", "under the hot cost"),
        ("p_max,mc\nby period,1\n", "no column 'p_max:G1'"),
        ("unit,A,B\np_max,5,x\nmc,1,1\n", "column 3, row 'p_max'"),
    ],
)
def test_refusals(table, message):
    (problem,) = problems_of(table, demand=[1])
    assert message in problem
