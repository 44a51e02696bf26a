import copy
import gzip
import json

import pytest

from fastucp import FlexibleLoad, Line, Renewable, ReserveProduct, ReserveZone, Unit
from tests import market_oracle
from tests.formats.helpers import load_noting, problems_of

LINE = {"Source bus": "north", "Target bus": "south", "Susceptance (S)": 4, "Reactance (ohms)": 99}
FILE = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 1, "Time step (min)": 30},
    "Buses": {"north": {"Load (MW)": -5}, "south": {"Load (MW)": [80, 95]}},
    "Generators": {
        "coal": {
            "Bus": "north",
            "Type": "Thermal",
            "Production cost curve (MW)": [40, 70, 120],
            "Production cost curve ($)": [500, 800, 1500],
            "Startup delays (h)": [2, 5],
            "Startup costs ($)": [300, 450],
            "Ramp up limit (MW)": 20,
            "Ramp down limit (MW)": 30,
            "Shutdown limit (MW)": 50,
            "Minimum uptime (h)": 3,
            "Minimum downtime (h)": 2,
            "Initial status (h)": 4,
            "Initial power (MW)": 60,
            "Reserve eligibility": ["spin"],
            "Commitment status": [True, None],
        },
        "gas": {
            "Bus": "south",
            "Production cost curve (MW)": [10, [50, 60]],
            "Production cost curve ($)": [200, [1000, 1700]],
            "Initial status (h)": -1,
            "Initial power (MW)": 0,
        },
        "wind": {"Bus": "south", "Type": "Profiled", "Maximum power (MW)": [9, 12], "Cost ($/MW)": 1},
    },
    "Storage units": {
        "pond": {
            "Bus": "south",
            "Maximum level (MWh)": 30,
            "Last period maximum level (MWh)": 20,
            "Maximum charge rate (MW)": 5,
            "Maximum discharge rate (MW)": 6,
            "Charge cost ($/MW)": 1,
            "Discharge cost ($/MW)": 2,
            "Loss factor": 0.1,
        }
    },
    "Price-sensitive loads": {"kiln": {"Bus": "south", "Revenue ($/MW)": 40, "Demand (MW)": 8}},
    "Transmission lines": {"one": LINE | {"Normal flow limit (MW)": 70}, "two": dict(LINE)},
    "Contingencies": {"c": {"Affected lines": ["two"]}},
    "Reserves": {"spin": {"Type": "Spinning", "Amount (MW)": 10, "Shortfall penalty ($/MW)": 60}},
}


def edited(*edits):
    """Each edit is a path of keys and then the new value, where None takes the key out."""
    content = copy.deepcopy(FILE)
    for *path, key, value in edits:
        place = content
        for step in path:
            place = place[step]
        place[key] = value
        if value is None:
            del place[key]
    return json.dumps(content)


def test_figures_by_the_step_become_figures_by_the_hour(tmp_path):
    (tmp_path / "day.json.gz").write_bytes(gzip.compress(edited().encode()))
    case, notices = load_noting(tmp_path / "day.json.gz")
    assert (notices, case.name, case.period_hours, case.demand.tolist()) == ("", "day", 0.5, [75, 90])
    assert (case.shed_cost, case.surplus_cost, case.reserve_shortfall_cost) == (2000, None, 120)
    assert (case.reserve.tolist(), case.reserve_rule) == ([10, 10], "ramp_limited")
    assert case.units[0] == Unit(
        "coal",
        p_min=40,
        p_max=120,
        cost_points=[[40, 1000], [70, 1600], [120, 3000]],
        ramp_up=40,
        ramp_down=60,
        startup_limit=60,
        shutdown_limit=50,
        min_up=3,
        min_down=2,
        startup_cost=[[2, 300], [5, 450]],
        initial_hours=4,
        initial_output=60,
        status=[1, None],
        bus="north",
    )
    gas = case.units[1]
    assert (gas.p_max, gas.cost_linear, gas.cost_fixed, gas.reserve_max) == ((50, 60), (40, 60), (0, -200), 0)
    assert case.renewables == (Renewable("wind", p_max=[9, 12], cost=2, bus="south"),)
    assert case.flexible_loads == (FlexibleLoad("kiln", p_max=8, value=80, bus="south"),)
    (pond,) = case.storage
    assert (pond.loss, pond.level_max, pond.discharge_cost) == (pytest.approx(0.19), (30, 20), 4)
    limits = {"limit": 70, "emergency_limit": float("inf"), "overload_cost": 10_000}
    assert case.lines[0] == Line("one", from_bus="north", to_bus="south", reactance=0.25, **limits)
    assert case.contingencies == ("two",)


def test_format_0_2_has_a_hard_reserve_that_every_unit_holds():
    text = edited(
        ("Parameters", {"Time (h)": 2}),
        ("Reserves", {"Spinning (MW)": [7, 8]}),
        ("Generators", "coal", "Reserve eligibility", None),
    )
    case, notices = load_noting(text + "\n}")
    assert (case.reserve.tolist(), case.reserve_shortfall_cost) == ([7, 8], None)
    assert [unit.reserve_max for unit in case.units] == [None, None]
    assert "stray closing brace" in notices


def test_reserves_with_their_own_units_become_zones():
    more = ("Reserves", "south", {"Type": "spinning", "Amount (MW)": 5})
    case = load_noting(edited(more, ("Generators", "gas", "Reserve eligibility", ["south"])))[0]
    assert not case.reserve.any()
    assert case.reserve_zones[1] == ReserveZone("south", units=["gas"], reserve=5)


def test_reserves_that_share_a_unit_become_products():
    more = ("Reserves", "south", {"Type": "spinning", "Amount (MW)": 5})
    case, notices = load_noting(edited(more, ("Generators", "gas", "Reserve eligibility", ["south", "spin"])))
    assert (case.reserve.any(), case.reserve_zones, notices) == (False, (), "")
    assert case.reserve_products == (
        ReserveProduct("spin", requirement=10, providers=["coal", "gas"], shortfall_cost=120),
        ReserveProduct("south", requirement=5, providers=["gas"]),
    )


def test_a_flexible_ramp_is_a_product_each_way():
    case, notices = load_noting(edited(("Reserves", "spin", "Type", "flexiramp")))
    found = [(each.name, each.direction, each.minutes, each.requirement) for each in case.reserve_products]
    assert found == [("spin up", "up", 30, 10), ("spin down", "down", 30, 10)]
    assert "costs may differ" in notices


def one_unit(load, store=None, **generator):
    unit = {"Bus": "b", "Production cost curve (MW)": [20, 100], "Production cost curve ($)": [200, 1000]}
    unit |= {"Initial status (h)": 5, "Initial power (MW)": 50} | generator
    content = {"Parameters": {"Version": "0.4", "Time horizon (h)": len(load)}, "Generators": {"g": unit}}
    content["Buses"] = {"b": {"Load (MW)": load}}
    if store:
        rates = {f"Maximum {way} rate (MW)": 10 for way in ("charge", "discharge")}
        costs = {f"{way} cost ($/MW)": 1 for way in ("Charge", "Discharge")}
        content["Storage units"] = {"s": {"Bus": "b", "Maximum level (MWh)": 50} | rates | costs | store}
    return json.dumps(content)


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (one_unit([50, 0, 50], **{"Startup delays (h)": [1, 1], "Startup costs ($)": [100, 900]}), 1100),
        (one_unit([50, 50], {"Initial level (MWh)": 60, "Loss factor": 0.1}), 820),
        (one_unit([50, 50], {"Initial level (MWh)": 40, "Loss factor": 1}), 1000),
    ],
)
def test_the_cost_is_that_of_its_own_rules(text, cost):
    assert market_oracle.optimum(load_noting(text)[0]) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("generator", "notice"),
    [
        ({"Initial status (h)": -5, "Initial power (MW)": 0, "Ramp up limit (MW)": 10}, "in period 1"),
        ({"Initial status (h)": -5, "Initial power (MW)": 0, "Ramp up limit (MW)": 80}, ""),
        ({"Ramp up limit (MW)": 10}, ""),
        (
            {"Startup delays (h)": [2, 4], "Startup costs ($)": [1, 9]},
            "shorter than the first start-up delay",
        ),
        ({"Startup delays (h)": [2, 4], "Startup costs ($)": [1, 9], "Minimum downtime (h)": 2}, ""),
    ],
)
def test_a_rule_that_differs_is_named_where_it_can_bind(generator, notice):
    notices = load_noting(one_unit([90, 90], **generator))[1]
    assert notice in notices if notice else not notices


def test_buses_with_no_lines_balance_together():
    assert load_noting(edited(("Transmission lines", None), ("Contingencies", None)))[0].buses == ()


def test_the_repairs_of_its_own_reader_are_made_and_told():
    case, notices = load_noting(
        edited(
            ("Generators", "coal", "Production cost curve ($)", [500, 800, 900]),
            ("Generators", "coal", "Startup costs ($)", [300, 100]),
            ("Generators", "coal", "Startup limit (MW)", 1),
        )
    )
    coal = case.units[0]
    assert (coal.cost_points[-1], coal.startup_cost[-1], coal.startup_limit) == ((120, 2600), (5, 300), 40)
    assert notices.count("as UnitCommitment.jl does") == 3


def test_faults_and_refusals_come_together():
    found = problems_of(
        edited(
            ("Reserves", "spin", "Type", "non-spinning"),
            ("Storage units", "pond", "Minimum charge rate (MW)", 1),
            ("Storage units", "pond", "Charge efficiency", [0.8, 0.9]),
            ("Contingencies", "c", "Affected lines", ["one", "two"]),
            ("Generators", "coal", "Maximum daily starts", 2),
            ("Generators", "gas", "Ramp up limit (mw)", 5),
            ("Generators", "wind", "Maximum power (MW)", [1, 2, 3]),
            ("Transmission lines", "one", "Susceptance (S)", 0),
        )
    )
    expected = [
        "reserve 'spin': fastucp can't hold a reserve of type 'non-spinning'",
        "storage unit 'pond': fastucp can't hold 'Minimum charge rate (MW)'",
        "'Charge efficiency' that changes by period",
        "contingency 'c': fastucp can't hold the loss of several lines",
        "generator 'coal': fastucp can't hold 'Maximum daily starts'",
        "generator 'gas': unknown key 'Ramp up limit (mw)'; did you mean 'Ramp up limit (MW)'?",
        "generator 'wind', 'Maximum power (MW)': has 3 values, but the horizon has 2 periods",
        "line 'one', 'Susceptance (S)': must not be 0",
    ]
    assert len(found) == len(expected)
    assert [words for words in expected if words not in "\n".join(found)] == []


def test_a_later_format_is_refused():
    assert "formats 0.2 to 0.4, not '0.5'" in problems_of(edited(("Parameters", "Version", "0.5")))[0]


def test_a_file_for_each_scenario(tmp_path):
    texts = {
        "calm": edited(("Parameters", "Scenario weight", 3), ("Generators", "wind", "Maximum power (MW)", 0)),
        "cold": edited(("Buses", "south", "Load (MW)", [90, 99]), ("Reserves", "spin", "Amount (MW)", 12)),
    }
    (tmp_path / "day").mkdir()
    for name, text in texts.items():
        (tmp_path / "day" / f"{name}.json").write_text(text)
    case = load_noting(tmp_path / "day")[0]
    assert [(each.name, each.probability) for each in case.scenarios] == [("calm", 0.75), ("cold", 0.25)]
    for name, text in texts.items():
        assert case.scenario(name) == load_noting(text)[0].replace(name=case.scenario(name).name)
    assert load_noting(sorted((tmp_path / "day").iterdir()))[0].scenarios == case.scenarios


def test_scenarios_that_differ_in_more_than_series_are_refused():
    (problem,) = problems_of([edited(), edited(("Generators", "coal", "Minimum uptime (h)", 9))])
    assert "unit 'coal' differs in min_up" in problem
    assert "is no file of UnitCommitment.jl" in problems_of([edited(), "simon10"])[0]
