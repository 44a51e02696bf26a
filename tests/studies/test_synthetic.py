import numpy as np
import pytest

import fastucp
from fastucp.cli.main import main


def test_a_seed_gives_one_case_and_another_seed_another():
    first, other = fastucp.generate(20, 48, seed=3), fastucp.generate(20, 48, seed=4)
    assert first == fastucp.generate(20, 48, seed=3)
    assert first.units != other.units
    assert not np.array_equal(first.demand, other.demand)


def test_the_case_of_a_seed_stays_what_the_benchmarks_were_measured_on():
    case = fastucp.generate(100)
    assert sum(unit.p_max for unit in case.units) == 19_220
    assert case.demand.sum() == pytest.approx(295_785.6, abs=0.01)


def test_a_larger_case_extends_a_smaller_one():
    small = fastucp.generate(12, 24)
    assert fastucp.generate(30, 24).units[:12] == small.units
    assert fastucp.generate(12, 100).demand[:24].tolist() == small.demand.tolist()


@pytest.mark.parametrize("units", [1, 2, 3, 4, 7, 10, 33, 200])
@pytest.mark.parametrize("periods", [1, 5, 24, 170])
def test_every_size_is_feasible(units, periods):
    for seed in range(3):
        case = fastucp.generate(units, periods, seed)
        assert (len(case.units), case.periods) == (units, periods)
        if any(-unit.min_down < unit.initial_hours < 0 for unit in case.units):
            result = fastucp.solve(case, gap=1)
        else:
            result = fastucp.dispatch(case, np.ones((units, periods)))
        assert fastucp.check(case, result) == []


def test_base_units_run_cycling_units_cycle_and_peakers_seldom_run():
    case = fastucp.generate(50, 48)
    commitment = fastucp.solve(case, gap=0.002).commitment

    def rows(kind):
        return commitment[[unit.name.startswith(kind) for unit in case.units]]

    assert rows("base").all()
    assert rows("cycle").mean() > rows("steam").mean() > rows("peak").mean()
    assert np.diff(rows("cycle")).any()
    assert 0 < rows("peak").mean() < 0.25


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), "units: must be a whole number of at least 1"),
        ((2.5,), "units: must be a whole number"),
        ((5, 0), "periods: must be a whole number of at least 1"),
        ((5, 24, -1), "seed: must be a whole number of at least 0"),
        ((10**9,), "units: 1,000,000,000 is past the limit"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.generate(*arguments)


def test_the_command_writes_the_same_case(tmp_path):
    path = tmp_path / "fleet.json"
    assert main(["generate", "--units", "15", "--periods", "30", "--seed", "2", "-o", str(path)]) == 0
    assert fastucp.load(path) == fastucp.generate(15, 30, 2)
