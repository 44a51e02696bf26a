import pytest

from fastucp.formats.answers import Answers
from fastucp.formats.tables.headers import Headers
from fastucp.formats.tables.meanings import COLUMNS
from tests.formats.helpers import load_noting, problems_of, units_of

SPELLINGS = {
    "p_min": ["Pmin", "Pg_min [MW]", "min_output", "Min. (MW)", "Minimum Power", "p_min_mw", "PMin MW"],
    "p_max": ["PMAX", "Capacity (MW)", "max_output", "power_output_maximum", "p_nom"],
    "min_up": ["MUT", "t_min_up", "min up time", "Minimum Up Time (Hr)", "time_up_minimum", "Min Up Time Hr"],
    "min_down": ["MDT (h)", "t_min_down", "min_down_time", "Toff"],
    "ramp": ["Ramp Level (MW/Hr)", "ramp_rate", "Ramp Rate MW/Min"],
    "ramp_up": ["RU", "Ramp-up rate", "ramp_limit_up", "Ramp (up)"],
    "cost_linear": ["marginal_cost", "Variable cost [€/MWh]", "Cost ($/MWh)", "cost per MWh"],
    "cost_fixed": ["no-load cost", "Fixed cost ($/h)", "c0"],
    "startup_cost": ["Start up cost (\\$)", "start_up_cost", "Start-up ($)"],
    "shutdown_cost": ["Shut down costs (\\$)"],
    "startup_limit": ["Start-up ramp", "ramp_startup_limit"],
    "hot_cost": ["hot start cost ($)", "Start cost (hot)", "HSC"],
    "cold_cost": ["cold start cost", "Cold start ($)"],
    "cold_hours": ["cold start hours", "Cold Start (Hrs)", "cold-start hrs (h)"],
    "initial_hours": ["initial status", "initial_state", "Initial unit status", "Ini. state (h)"],
    "a": ["a ($/MW²h)", "a_i", "alpha"],
    "fuel_price": ["Fuel cost ($/MMBtu)", "Fuel Price $/MMBTU"],
    "heat_rate": ["Heat_Rate_MMBTU_per_MWh", "heat rate (Btu/kWh)"],
    "vom": ["VOM", "Variable O&M ($/MWh)", "Var_OM_Cost_per_MWh"],
    None: ["cold start", "Startup (h)", "Qmax", "Qmin (MVAr)", "CO2"],
}


@pytest.mark.parametrize(("key", "header"), [(k, h) for k, headers in SPELLINGS.items() for h in headers])
def test_spellings(key, header):
    assert Headers(Answers()).key(header, "units") == key


def test_every_key_spells_itself():
    for kind, columns in COLUMNS.items():
        assert [Headers(Answers()).key(key, kind) for key in columns] == list(columns)


@pytest.mark.parametrize(
    ("header", "key", "value"),
    [
        ("p_min (kW)", "p_min", 0.03),
        ("ramp (MW/min)", "ramp_down", 1800),
        ("ramp_up_mw_per_min", "ramp_up", 1800),
        ("min up (min)", "min_up", 0.5),
        ("p_min (%)", "p_min", 15),
        ("Pmin (% of Pmax)", "p_min", 15),
        ("ramp (%/min)", "ramp_up", 900),
        ("Start_Cost_per_MW", "startup_cost", 1500),
        ("min up (periods)", "min_up", 30),
        ("start cost (k$)", "startup_cost", 30_000),
        ("quadratic cost ($/MW2h)", "cost_quadratic", 30),
    ],
)
def test_measures_are_converted(header, key, value):
    assert getattr(units_of(f"p_max,mc,{header}\n50,2,30\n")[0], key) == value


@pytest.mark.parametrize(
    "header",
    ["min up (%)", "start cost (%)", "shutdown cost ($/MW)", "fixed cost (MMBtu/h)", "c2 (10^-3)"],
)
def test_measures_that_cannot_be_converted_are_refused(header):
    assert "can't be turned into" in problems_of(f"p_max,mc,{header}\n50,2,30\n", demand=[1])[0]


@pytest.mark.parametrize(
    "columns",
    [
        "Leistung, netto=p_max,preis=cost_linear,min=ignore",
        {"leistung netto": "Pmax", "Preis": "mc", "MIN": "ignore"},
    ],
)
def test_columns(columns):
    (unit,) = units_of("Leistung, netto (kW);Preis;min\n5000;2;1\n", columns=columns)
    assert (unit.p_min, unit.p_max, unit.cost_linear) == (0, 5, 2)


def test_a_renamed_column_takes_the_place_of_the_usual_one():
    case, notices = load_noting("p_max,summer,mc\n50,45,2\n", demand=[1], columns="summer=p_max")
    assert case.units[0].p_max == 45
    assert "ignored the column 'p_max'" in notices


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("x", "THEIRS=OURS"),
        ("mc=p_mux", "did you mean 'p_max'"),
        ("y=p_min", "no table has a column 'y'"),
        (3, "map"),
    ],
)
def test_bad_columns(columns, message):
    assert message in problems_of("p_max,mc\n50,2\n", demand=[1], columns=columns)[0]
