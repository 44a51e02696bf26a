from datetime import date

import pytest

import fastucp
from fastucp.cli.main import main
from tests.rts_tables import write_tables

pytestmark = pytest.mark.filterwarnings("ignore::fastucp.Notice")


@pytest.fixture
def folder(tmp_path):
    return write_tables(tmp_path)


def test_dates_run_up_to_the_end_and_default_to_all_the_data(folder):
    case = fastucp.load(folder, start="2020-07-06", end=date(2020, 7, 7))
    assert (case.periods, case.period_hours, case.start) == (24, 1, "2020-07-06T00:00:00")
    assert [bus.demand[0] for bus in case.buses] == [146 / 4, 146 * 3 / 4]
    assert fastucp.load(folder.parent).slice(24, 48).without("battery") == case.without("battery")
    assert fastucp.load(folder, start="2020-07-06T06:00").periods == 42


def test_real_time_has_its_own_periods_series_and_products(folder):
    case = fastucp.load(folder, end="2020-07-06", series="real_time")
    assert (case.periods, case.period_hours, case.renewables[0].p_max[0]) == (48, 0.5, 20)
    (spin,) = case.reserve_products
    assert (spin.providers, spin.minutes) == (("coal", "turbine", "wind", "tower"), 10)
    assert spin.requirement[:3] == (5, 6, 5)
    assert fastucp.load(folder).reserve_products[1].direction == "down"


def test_heat_curves_become_costs_fuel_and_emissions(folder):
    coal, turbine = fastucp.load(folder).units
    assert coal.cost_points == ((80, 2 * 960 + 80), (140, 2 * 1500 + 140), (200, 2 * 2070 + 200))
    assert coal.startup_cost == ((4, 650), (10, 850), (12, 1050))
    assert (turbine.startup_cost, turbine.quick_start, coal.quick_start) == (((1, 360),), True, False)
    assert turbine.rates["NG"] == pytest.approx({"per_mwh": 9, "per_hour": 80, "per_start": 90})
    for megawatts, heat in ((80, 960), (140, 1500), (200, 2070)):
        tonnes = coal.rates["CO2"]["per_mwh"] * megawatts + coal.rates["CO2"]["per_hour"]
        assert tonnes == pytest.approx(heat * 210 / 2204.62, rel=0.01)
    assert "SO2" not in coal.rates


def test_stores_renewables_and_the_network(folder):
    case = fastucp.load(folder)
    tower, battery = case.storage
    assert (tower.level_max, tower.charge_max, tower.inflow[12]) == (100, 0, 12)
    assert (battery.charge_efficiency, battery.initial_level, battery.final_level) == (0.9, 15, 15)
    wind, roofs = case.renewables
    assert wind.p_min == 0 and roofs.p_min == roofs.p_max
    assert (case.lines[0].reactance, case.links[0].p_min) == (pytest.approx(0.102), -10)


def test_an_initial_state_is_taken_and_the_assumptions_are_said_once(folder):
    (folder / "initial_status.csv").write_text("coal,turbine\n9,-3\n120,0\n")
    with pytest.warns(fastucp.Notice, match="Totals of SO2 leave out") as notices:
        coal, turbine = fastucp.load(folder).units
    assert len(notices) == 1 and "begins on" not in str(notices[0].message)
    assert (coal.initial_hours, coal.initial_output, turbine.initial_hours) == (9, 120, -3)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gen.csv", "Coal,200", "Coal,big", "gen.csv, line 2, PMax MW: 'big' is not a number"),
        ("gen.csv", "Ramp Rate MW/Min", "Ramp Rate", "gen.csv: has no column 'Ramp Rate MW/Min'"),
        ("gen.csv", "9000,9500", "9000,500", "gen.csv, line 2: unit 'coal', cost_points: must be convex"),
        ("storage.csv", "tower,salt", "tour,salt", "must have one head row for 'tower'"),
        ("timeseries_pointers.csv", "wind,PMax MW", "wind,VOM", "line 3: .* can't take its VOM as a series"),
        ("timeseries_pointers.csv", "_ALL", "_none", "there is no file"),
        ("../timeseries_data_files/DAY_AHEAD_all.csv", "7,5,2,", "7,5,1,", "line 3: repeats"),
        ("../timeseries_data_files/DAY_AHEAD_all.csv", "40.0", "", "line 2, wind: '' is not a number"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.load(folder)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"end": "2020-07-09"}, "no values for 2020-07-08 00:00:00; its dates run from 2020-07-05 to"),
        ({"start": "2020-07-06", "end": "2020-07-06"}, "must be after the start"),
        ({"start": "5 July"}, "start: must be an ISO time stamp"),
        ({"start": "2020-07-05T00:30"}, "no period of 60 minutes begins"),
        ({"series": "realtime"}, "did you mean 'real_time'"),
    ],
)
def test_bad_arguments(folder, keywords, message):
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.load(folder, **keywords)


def test_missing_reserves_are_a_question_whose_answer_works(folder):
    (folder / "reserves.csv").unlink()
    with pytest.raises(fastucp.InputError, match=r"reserves\.csv is missing.*make it an empty file"):
        fastucp.load(folder)
    (folder / "reserves.csv").touch()
    assert fastucp.load(folder).reserve_products == ()


def test_dates_are_refused_for_any_other_case():
    with pytest.raises(fastucp.InputError, match="start: is only for a folder of RTS-GMLC's tables"):
        fastucp.load("simon10", start="2020-07-05")


def test_the_flags_reach_the_reader(folder, tmp_path):
    flags = ["--start", "2020-07-06", "--end", "2020-07-07", "--series", "real_time"]
    assert main(["convert", str(folder), *flags, "-o", str(tmp_path / "day.json")]) == 0
    expected = fastucp.load(folder, start="2020-07-06", end="2020-07-07", series="real_time")
    assert fastucp.load(tmp_path / "day.json") == expected
