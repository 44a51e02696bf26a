"""HiGHS, given only the written file, must find our optimum."""

import gzip
import math
import warnings

import highspy
import numpy as np
import pytest

import fastucp
from fastucp import Case, Unit
from fastucp.cli.main import main
from tests.random_cases import random_case, random_network_case, random_one_bus_case
from tests.random_markets import random_market_case
from tests.solvers.milp.cold import cold_milp


def solved_file(case, path):
    """The file's optimum, and its variables by name."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "quadratic costs")
        case.save(path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-8)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf, {}
    program = highs.getLp()
    for names in (program.col_names_, program.row_names_):
        assert len(set(names)) == len(names)
        assert all("(" in name for name in names)
    return highs.getObjectiveValue(), dict(
        zip(program.col_names_, highs.getSolution().col_value, strict=True)
    )


@pytest.mark.parametrize("make", [random_case, random_one_bus_case, random_network_case, random_market_case])
@pytest.mark.parametrize("seed", range(4))
def test_the_file_has_the_optimum(make, seed, tmp_path):
    case = make(seed)
    optimum, _ = solved_file(case, tmp_path / f"model.{('mps', 'lp')[seed % 2]}")
    assert optimum == pytest.approx(cold_milp(case)[0], rel=1e-5, abs=0.02)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_any_names_become_readable_and_distinct(suffix, tmp_path):
    names = ["Å 1", "A+1", "A_1", "东", "西", "e" * 300]
    units = [Unit(name, p_max=10, cost_linear=k + 1) for k, name in enumerate(names)]
    _, values = solved_file(Case(demand=[5, 35], units=units), tmp_path / f"model.{suffix}")
    outputs = [values[f"output({name},2)"] for name in ("A_1", "A_1#2", "A_1#3", "unnamed", "unnamed#2")]
    assert outputs == pytest.approx([10, 10, 10, 5, 0])


def test_what_the_tangents_lose_is_said_and_true(tmp_path):
    case = Case(demand=np.linspace(1, 99, 23), units=[Unit("A", p_max=100, cost_quadratic=10)])
    with pytest.warns(fastucp.Notice, match="underrate any schedule by at most 2.3"):
        case.save(tmp_path / "model.lp")
    assert "at most 2.3" in (tmp_path / "model.lp").read_text()
    assert 0 <= 10 * case.demand @ case.demand - solved_file(case, tmp_path / "model.lp")[0] <= 2.3


def test_the_command_writes_it_zipped(tmp_path):
    assert main(["convert", "triangle", "-o", str(tmp_path / "model.mps.gz")]) == 0
    assert b"line_flow(works_town,24)" in gzip.decompress((tmp_path / "model.mps.gz").read_bytes())
