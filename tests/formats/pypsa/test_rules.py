"""Rules that are easily misread, each against PyPSA's own optimum."""

import numpy as np
import pypsa
import pytest

import fastucp
from tests import market_oracle
from tests.formats.helpers import load_quietly, problems_of
from tests.formats.pypsa.test_pypsa import optimum

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:storage .* at once")


def triangle(bus_carriers=("AC", "AC", "AC"), hours=1.0, **line):
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.snapshot_weightings = network.snapshot_weightings * hours
    network.add("Carrier", ["coal", "gas", "water"], co2_emissions=[0.34, 0.2, 0])
    network.add("Bus", ["a", "b", "c"], carrier=list(bus_carriers), v_nom=20)
    network.add("Line", ["ab", "bc"], bus0=["a", "b"], bus1=["b", "c"], x=[1, 2], r=[3, 0.5], s_nom=200)
    network.add("Line", "ac", **{"bus0": "a", "bus1": "c", "x": 1, "r": 2, "s_nom": 60} | line)
    network.add("Load", "town", bus="c", p_set=[70, 140, 100])
    network.add("Generator", "coal", bus="a", carrier="coal", p_nom=200, efficiency=0.35, marginal_cost=20)
    network.add(
        "Generator", "gas", bus="c", carrier="gas", p_nom=200, efficiency=0.55, marginal_cost=[50, 55, 60]
    )
    return network


def with_more(*components, **keywords):
    network = triangle(**keywords)
    for kind, name, attributes in components:
        network.add(kind, name, **attributes)
    return network


def limit(kind, attribute, sense, constant):
    return (
        "GlobalConstraint",
        "cap",
        {"type": kind, "carrier_attribute": attribute, "sense": sense, "constant": constant},
    )


def uneven_energy():
    network = with_more(CAP, ("Store", "tank", TANK))
    network.snapshot_weightings["generators"] = [1.0, 0.5, 1.5]
    network.generators_t["efficiency"]["coal"] = [0.3, 0.35, 0.4]
    return network


CAP = limit("primary_energy", "co2_emissions", "<=", 180)
SHIFTER = {"bus0": "a", "bus1": "c", "x": 0.2, "s_nom": 50, "phase_shift": 4}
DAM = {"bus": "c", "carrier": "water", "p_nom": 30, "max_hours": 4, "state_of_charge_initial": 90}
TANK = {
    "bus": "c",
    "carrier": "gas",
    "e_nom": 80,
    "e_initial": 60,
    "standing_loss": 0.05,
    "marginal_cost": 45,
}
PEAT = {"bus": "c", "p_nom": 50, "marginal_cost": 5}
OIL = PEAT | {"marginal_cost": 90, "e_sum_min": 30, "p_max_pu": [1, 0.5, 1]}
NETWORKS = {
    "an angle on a DC line": lambda: triangle(("AC", "DC", "AC"), v_ang_max=3, carrier="DC"),
    "an angle between DC buses": lambda: triangle(("DC", "AC", "AC"), v_ang_max=3, carrier="AC"),
    "an endless generator, and a ramp that a start limit implies": lambda: with_more(
        ("Generator", "sun", {"bus": "c", "p_nom": np.inf, "p_max_pu": [0, 0, 1e-9]}),
        ("Generator", "peat", PEAT | {"p_max_pu": [0, 2, 0.5], "ramp_limit_start_up": 0.5}),
    ),
    "phase shifts": lambda: with_more(
        ("Transformer", "T", SHIFTER | {"v_ang_max": 6}), ("Transformer", "U", SHIFTER | {"phase_shift": -2})
    ),
    "total energy": lambda: with_more(
        ("Generator", "peat", PEAT | {"e_sum_max": 80}),
        ("Generator", "oil", OIL),
        limit("operational_limit", "gas", "==", 250),
        hours=2.0,
    ),
    "a carbon cap on uneven energy and a tank": uneven_energy,
}


@pytest.mark.parametrize("name", NETWORKS)
def test_the_optimum_is_pypsas(name):
    network = NETWORKS[name]()
    assert market_oracle.optimum(load_quietly(network)) == pytest.approx(optimum(network), rel=1e-6)


def test_the_angles_between_dc_buses_follow_the_resistance():
    theirs, ours = triangle(("DC", "DC", "DC")), triangle(("DC", "DC", "DC"))
    optimum(theirs)
    market_oracle.optimal_result(load_quietly(ours)).to_pypsa(ours)
    assert ours.buses_t.v_ang.to_numpy() == pytest.approx(theirs.buses_t.v_ang.to_numpy(), abs=1e-6)


def test_the_prices_of_global_constraints_are_pypsas():
    water = limit("operational_limit", "water", "<=", 25)
    parts = (
        limit("primary_energy", "co2_emissions", "<=", 270),
        (water[0], "lake", water[2]),
        ("StorageUnit", "dam", DAM | {"inflow": 5}),
    )
    theirs, ours = with_more(*parts, hours=1.5), with_more(*parts, hours=1.5)
    optimum(theirs)
    fastucp.dispatch(load_quietly(ours), np.ones((2, 3))).to_pypsa(ours)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert theirs.global_constraints["mu"].all()
    assert dict(ours.global_constraints["mu"]) == pytest.approx(
        dict(theirs.global_constraints["mu"]), rel=1e-3
    )


def test_emissions_are_rates_and_a_cap_is_a_budget_on_them():
    case = load_quietly(with_more(CAP))
    assert [unit.rates["CO2"] for unit in case.units] == pytest.approx([0.34 / 0.35, 0.2 / 0.55])
    assert case.budgets == (fastucp.Budget("cap", terms={"CO2": "all"}, max=180),)


def test_a_ramp_that_binds_as_flow_reverses_is_refused():
    link = {"bus0": "a", "bus1": "c", "p_nom": 30, "ramp_limit_shut_down": 0.5}
    assert load_quietly(with_more(("Link", "dc", link))).links
    (problem,) = problems_of(with_more(("Link", "dc", link | {"p_min_pu": -1})))
    assert "Link 'dc': fastucp can't hold the ramp of p_nom" in problem
