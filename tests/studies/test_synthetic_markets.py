"""The emissions, products and scenarios that `generate` can add."""

import numpy as np
import pytest

import fastucp
from fastucp import generate
from fastucp.cli.main import main

ALL = {"co2_cap": 0.7, "products": True, "scenarios": 3}


@pytest.mark.parametrize(
    "base", [{}, {"wind": 0.4, "solar": 0.2, "must_take": 0.5, "stores": 1, "buses": 12}]
)
def test_the_rest_of_the_case_is_as_it_was(base):
    plain, full = generate(10, 12, 3, **base), generate(10, 12, 3, **base, **ALL)
    units = [unit.replace(rates=None, quick_start=None) for unit in full.units]
    added = (
        "budgets",
        "reserve_products",
        "scenarios",
        "shed_cost",
        "surplus_cost",
        "reserve_shortfall_cost",
    )
    assert full.replace(units=units, **dict.fromkeys(added)) == plain
    assert [len(getattr(full, key)) for key in added[:3]] == [1, 4, 3]


def test_errors_persist_for_hours_whatever_the_period():
    for minutes in (60, 15):
        case = generate(3, 96, period_minutes=minutes, scenarios=150)
        errors = np.array([scenario.changes["demand"] for scenario in case.scenarios]) / case.demand - 1
        step = 60 // minutes
        assert np.corrcoef(errors[:, step:].ravel(), errors[:, :-step].ravel())[0, 1] == pytest.approx(
            0.9, abs=0.03
        )
        assert (errors.mean(), errors.std()) == pytest.approx((0, 0.03), abs=0.005)


def test_another_scenario_seed_draws_other_scenarios_for_the_same_case():
    seen, more, unseen = (
        generate(4, wind=0.3, scenarios=n, scenario_seed=k) for n, k in ((2, 0), (5, 0), (2, 1))
    )
    assert more.scenarios[:2] == seen.scenarios != unseen.scenarios
    assert unseen.replace(scenarios=seen.scenarios) == seen


def test_the_command_has_the_same_options(tmp_path):
    flags = ["--units", "5", "--co2-cap", "0.7", "--products", "--scenarios", "3"]
    assert main(["generate", *flags, "-o", str(tmp_path / "case.json")]) == 0
    assert fastucp.load(tmp_path / "case.json") == generate(5, **ALL)
