"""Against the real PyPSA: its own optimum, its own result tables, and its own files."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import fastucp
from fastucp import InputError
from fastucp.cli.main import main
from tests.formats.helpers import load_noting, load_quietly, problems_of
from tests.formats.pypsa.random_networks import random_network

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:storage .* at once")


def optimum(network):
    options = {"mip_rel_gap": 1e-8, "threads": 1, "output_flag": False}
    assert network.optimize(solver_options=options, include_objective_constant=False) == ("ok", "optimal")
    return network.objective


def one_bus(**generator):
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.add("Bus", "b")
    network.add("Load", "town", bus="b", p_set=[30, 90, 60])
    network.add("Generator", "G", **{"bus": "b", "p_nom": 100, "marginal_cost": 20} | generator)
    return network


@pytest.mark.parametrize("seed", range(2))
def test_exact_gives_pypsas_own_objective(seed):
    network = random_network(seed)
    case, notices = load_noting(network)
    assert notices == ""
    assert fastucp.solve(case, "exact", gap=1e-7).total_cost == pytest.approx(optimum(network), rel=1e-5)


def test_the_result_tables_are_those_that_optimize_fills():
    """With no commitment and no two costs alike, the optimum and its prices are unique."""
    theirs, ours = random_network(3), random_network(3)
    for network in (theirs, ours):
        network.remove("Generator", ["G0", "G1", "G2", "G3"])
        costs = network.get_switchable_as_dense("Generator", "marginal_cost")
        network.generators_t["marginal_cost"] = costs * np.random.default_rng(0).uniform(1, 2, costs.shape)
    optimum(theirs)
    fastucp.solve(fastucp.load(ours), "exact", gap=1e-8).to_pypsa(ours)
    assert (ours.is_solved, ours.objective) == (True, pytest.approx(theirs.objective))
    for kind, keys in {
        "Generator": ["p"],
        "Load": ["p"],
        "StorageUnit": ["p", "p_store", "p_dispatch"],
        "Store": ["p", "e"],
        "Line": ["p0", "p1"],
        "Transformer": ["p0", "p1"],
        "Link": ["p0", "p1"],
        "Bus": ["p", "marginal_price"],
    }.items():
        for key in keys:
            expected = theirs.c[kind].dynamic[key]
            pd.testing.assert_frame_equal(
                ours.c[kind].dynamic[key][expected.columns], expected, atol=0.02, obj=key
            )
    angles = theirs.buses_t.v_ang
    assert angles.abs().max(axis=None) > 0
    pd.testing.assert_frame_equal(ours.buses_t.v_ang, angles, atol=1e-3 * angles.abs().max(axis=None))
    pd.testing.assert_series_equal(ours.statistics.opex(), theirs.statistics.opex(), rtol=1e-4, atol=0.02)


def test_status_starts_and_prices_reach_a_network_of_one_bus():
    network = one_bus(committable=True, p_min_pu=0.5, up_time_before=0, start_up_cost=70)
    network.add("Generator", "peaker", bus="b", p_nom=40, marginal_cost=55)
    case = fastucp.load(network)
    assert case.to_dict()["version"] == 1
    fastucp.solve(case).to_pypsa(network)
    assert network.generators_t.status.to_dict("list") == {"G": [0, 1, 1]}
    assert network.generators_t.start_up["G"].tolist() == [0, 1, 0]
    assert network.buses_t.marginal_price["b"].tolist() == pytest.approx([55, 20, 20])
    assert network.objective == pytest.approx(30 * 55 + 150 * 20 + 70)


@pytest.mark.parametrize(
    "costs", [{"marginal_cost": {0.0: 0.0, 0.5: 10.0, 1.0: 30.0}}, {"marginal_cost_quadratic": 0.2}]
)
def test_curved_costs_are_pypsas(costs):
    network = one_bus(**costs)
    result = fastucp.solve(fastucp.load(network))
    assert result.total_cost == pytest.approx(optimum(network), rel=1e-6)
    result.to_pypsa(ours := one_bus(**costs))
    assert ours.statistics.opex().sum() == pytest.approx(network.statistics.opex().sum())


def test_a_file_and_a_folder_read_as_the_network_does(tmp_path):
    network = random_network(0)
    network.name = "five buses"
    network.export_to_netcdf(tmp_path / "grid.nc")
    network.export_to_csv_folder(tmp_path / "grid")
    case = fastucp.load(network)
    assert load_quietly(tmp_path / "grid.nc") == case
    assert main(["convert", str(tmp_path / "grid"), "-o", str(tmp_path / "case.json")]) == 0
    converted = fastucp.load(tmp_path / "case.json")
    assert (converted.start, converted.bus_names) == ("2030-01-31T00:00:00", case.bus_names)
    assert converted.demand == pytest.approx(case.demand)
    (tmp_path / "broken.nc").write_text("no network")
    assert "broken.nc: PyPSA can't read this as a network" in problems_of(tmp_path / "broken.nc")[0]


def test_an_exported_workbook_is_a_network(tmp_path):
    one_bus().export_to_excel(tmp_path / "grid.xlsx")
    assert load_quietly(tmp_path / "grid.xlsx") == fastucp.load(one_bus()).replace(name="grid")


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("buses.csv", "name;v_nom;owner\nb;220;North, South\n"),
        ("generators.csv", "name;bus;p_nom\nG;b;100\n"),
        ("generators.csv", "name,bus,p_nom\nG,b,100\nH,b,1,5,6\n"),
        ("generators.csv", "name,bus,p_nom\nG,b,lots\n"),
        ("loads-p_set.csv", ',town\n0,"5\n'),
        ("snapshots.csv", ""),
    ],
)
def test_the_file_at_fault_in_a_folder_is_named(tmp_path, file, text):
    one_bus().export_to_csv_folder(tmp_path / "grid")
    (tmp_path / "grid" / file).write_text(text)
    assert f"grid: {file}: " in problems_of(tmp_path / "grid")[0]


def test_all_that_the_model_cannot_hold_is_named_in_one_message():
    network = random_network(0)
    network.snapshot_weightings.iloc[2] = 5
    network.add("Generator", "new", bus="a", p_nom_extendable=True)
    network.add("Generator", "shelved", bus="a", p_nom_extendable=True, active=False)
    network.add("Link", "chp", bus0="a", bus1="b", bus2="c", p_nom=5)
    network.add("Line", "short", bus0="a", bus1="d", s_nom=5)
    network.add("Transformer", "shifter", bus0="a", bus1="c", s_nom=5, x=0.1, phase_shift=np.arange(6.0))
    network.add("StorageUnit", "weir", bus="a", p_nom=1, efficiency_store=np.linspace(0.8, 0.9, 6))
    found = [problem.replace(": fastucp can't hold", "") for problem in problems_of(network)]
    expected = [
        "snapshot_weightings uneven weightings: each of 'objective'",
        "snapshot_weightings uneven weightings: each of 'stores'",
        "Generator 'new' extendable capacity (p_nom_extendable); after optimising it, call network",
        "StorageUnit 'weir' efficiency_store that changes",
        "Line 'short' a reactance of 0 in a loop",
        "Transformer 'shifter' phase_shift that changes",
        "Link 'chp' a link with more than two buses",
    ]
    assert [line[9 : 9 + len(words)] for line, words in zip(found, expected, strict=True)] == expected


def test_a_floor_that_only_pypsas_ramp_rows_have_gets_a_notice():
    assert "fastucp has no such floor" in load_noting(one_bus(committable=True, ramp_limit_up=0.3))[1]


def test_results_are_not_written_into_another_network():
    result = fastucp.solve(fastucp.load(one_bus()))
    with pytest.raises(InputError, match=r"(?s)6 snapshots, but the case has 3.*no Generator 'G'"):
        result.to_pypsa(random_network(0))
