import pytest

from fastucp import Renewable
from tests.formats.helpers import ONE_UNIT, load_noting, load_quietly, problems_of


@pytest.mark.parametrize(
    "text",
    [
        "700\n750.5\n1850\n900\n",
        "700,750.5,1850,900\n",
        "700;750,5;1850;900\n",
        "700 750.5 1,850 900\n",
        "demand\n700\n750,5\n1.850\n900\n",
        "Forecast for Monday\n\nMW\n700\n750.5\n1850\n900\n",
        "Load (MW),700,750.5,1850,900\n",
        "Day,700,750.5,1850,900\n",
        "Day 1,700,750.5,1850,900\n",
        "From,Year,Month,Day,load\nA,2030,1,1,700\nB,2030,1,1,750.5\nC,2030,1,1,1850\nD,2030,1,1,900\n",
        "Monday,700,750.5,1850,900\n",
        "Load (GW)\n0.7\n0.7505\n1.85\n0.9\n",
        "1,700\n2,750.5\n3,1850\n4,900\n",
        "H1,700\nH2,750.5\nH3,1850\nH4,900\n",
        "load 2024\n700\n750.5\n1850\n900\n",
        "0 1 2 3\n700 750.5 1850 900\n",
        "H1,H2,H3,H4\n700,750.5,1850,900\n",
        "Hour,1,2,3,4\nDemand,700,750.5,1850,900\n",
        "Demand\nHour,MW\n1,700\n2,750.5\n3,1850\n4,900\nTotal,4200.5\n",
        "Stunde;Last\n1;700\n2;750,5\n3;1850\n4;900\n",
        "hour,load\n23,700\n24,750.5\n1,1850\n2,900\n",
        "hour,load\n4,900\n3,1850\n2,750.5\n1,700\n",
        "hour,load,hour,load\n1,700,3,1850\n2,750.5,4,900\n",
        ",load\n0,700\n1,750.5\n2,1850\n3,900\n",
        "date,hour,load\n2024-01-31,23,700\n2024-01-31,24,750.5\n2024-02-01,1,1850\n2024-02-01,2,900\n",
        "2024-01-31 00:00 700\n2024-01-31 01:00 750.5\n2024-01-31 02:00 1850\n2024-01-31 03:00 900\n",
    ],
)
def test_layouts(text):
    case = load_quietly(ONE_UNIT, demand=text)
    assert (case.demand.tolist(), case.period_hours) == ([700, 750.5, 1850, 900], 1)


@pytest.mark.parametrize(
    ("header", "times", "hours"),
    [
        ("time", ["2024-01-31T23:45", "2024-02-01T00:00", "2024-02-01 00:15:00"], 0.25),
        ("time", ["01/02/2024 23:30", "02/02/2024 00:00", "02/02/2024 00:30"], 0.5),
        ("time", ["1/2/2024 10:00 PM", "1/3/2024 12:00 AM", "1/3/2024 2:00 AM"], 2),
        ("time", ["31 Jan 2024 23:00", "31 Jan 2024 24:00", "1 Feb 2024 01:00"], 1),
        ("time", ["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", "2024-03-31T02:00Z"], 1),
        ("time", ["23:30", "0:00", "0:30"], 0.5),
        ("time", ["00:00-00:30", "00:30-01:00", "01:00-01:30"], 0.5),
        ("time", ["45292", "45292.010417", "45292.020833"], 0.25),
        ("time (min)", ["0", "15", "30"], 0.25),
        ("hour", ["0", "0.5", "1"], 0.5),
        ("hour", ["0-2", "2-4", "4-6"], 2),
        ("period", ["47", "48", "1"], 0.5),
        ("date", ["30.01.2024", "31.01.2024", "01.02.2024"], 24),
    ],
)
def test_times_set_the_period_length(header, times, hours):
    text = f"{header},demand\n" + "".join(f"{time},{load}\n" for load, time in enumerate(times))
    case = load_quietly(ONE_UNIT, demand=text)
    assert (case.period_hours, case.demand.tolist()) == (hours, [0, 1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,load\n1,5\n2,5\n4,5\n", "row 4, column 'hour': '4' follows '2'"),
        ("hour,load\n1,5\n1,5\n", "none missing or repeated"),
        ("hour,load\n100,5\n200,5\n", "go up by 100"),
        ("time,load\n0,5\n15,5\n", "'time=time (min)'"),
        ("time,load\n1:00,5\nnoon,5\n", "row 3, column 'time'"),
        ("time,load\n1:00,5\n2:00,\n", "row 3, column 'load': has no value"),
        ("date,load\n01/03/2024,5\n02/03/2024,5\n", "day-first or month-first"),
        ("700,5\n750,2\n800,1\n", "add a header row"),
        ('load\n""\n750\n', "row 2"),
        ("#REF!\n750\n", "row 1"),
        ("700\n750\n#N/A\n", "row 3"),
        ("hour,north,south\n1,5,6\n", "no demand column"),
        ("load,wind\n5,-1\n", "row 2, column 'wind': must not be negative"),
        ("load,wind (m/s)\n5,1\n", "can't be turned into MW"),
        ("load,p_max:X\n5,1\n", "there is no unit 'X'"),
        ("hour,load,period_hours\n1,5,2\n2,5,\n", "1 h apart"),
        ("nothing\nhere\n", "found no demand"),
    ],
)
def test_doubt_is_an_error(text, message):
    assert message in "\n".join(problems_of(ONE_UNIT, demand=text))


@pytest.mark.parametrize(
    "reserve",
    [("Spinning reserve", 10, 40), ("reserve (%)", 10, 20), ("reserve_pct", 10, 20), ("reserve", "10%", 40)],
)
def test_reserve(reserve):
    assert load_quietly(ONE_UNIT, demand="load,{}\n100,{}\n200,{}\n".format(*reserve)).reserve.tolist() == [
        10,
        40,
    ]


def test_wind_and_solar():
    case, notices = load_noting(ONE_UNIT, demand="load,Wind (kW),PV,wind speed,hydro\n100,5000,1.5,7,2\n")
    assert case.renewables == (Renewable("Wind", p_max=[5]), Renewable("PV", p_max=[1.5]))
    assert "ignored the columns 'wind speed', 'hydro'" in notices
    case = load_quietly(ONE_UNIT, demand="load,hydro\n100,2\n", columns="hydro=renewable")
    assert case.renewables == (Renewable("hydro", p_max=[2]),)


def test_energy_becomes_power():
    assert load_quietly(ONE_UNIT, demand="time,load (MWh)\n0:00,10\n0:15,20\n").demand.tolist() == [40, 80]


def test_a_blank_line_is_skipped_aloud():
    case, notices = load_noting(ONE_UNIT, demand="load\n700\n\n750\n")
    assert case.demand.tolist() == [700, 750]
    assert "before row 4, are skipped" in notices


def test_units_need_demand():
    assert "pass --demand" in problems_of(ONE_UNIT)[0]
