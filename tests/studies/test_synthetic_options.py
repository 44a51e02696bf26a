import numpy as np
import pytest

import fastucp
from fastucp import InputError, generate
from fastucp.cli.main import main
from fastucp.model.accounts import total_cost
from fastucp.model.case import series_table
from fastucp.model.features import features
from fastucp.studies import synthetic

CHOICES = {
    "period_minutes": [5, 30, 120],
    "reserve_share": [0, 0.3],
    "reserve_rule": ["ramp_limited"],
    "min_output": [0.7, 0.9, 1],
    "ramp_scale": [0.1, 0.35, 3],
    "min_time_scale": [0, 3],
    "identical": [True],
    "wind": [0.4],
    "solar": [0.6],
    "must_take": [0.8],
    "stores": [3],
    "contingencies": [True],
}


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_options_has_a_schedule_that_passes_the_checker(seed, monkeypatch):
    random = np.random.default_rng(seed)
    options = {
        key: values[random.integers(len(values))] for key, values in CHOICES.items() if random.random() < 0.4
    }
    fit = synthetic.fitted_to_a_schedule
    fitted = []
    monkeypatch.setattr(
        synthetic, "fitted_to_a_schedule", lambda *given: fitted.append(fit(*given)) or fitted[0]
    )
    case = generate(int(random.choice([1, 4, 30])), 30, seed, buses=int(random.integers(3, 15)), **options)
    output = fitted[0][1]
    schedule = {
        "case": case,
        "method": "witness",
        "status": "feasible",
        "lower_bound": None,
        "seconds": 0.0,
        "commitment": (output > 0).astype(np.int8),
        "output": output,
        "renewable_output": series_table(case.renewables, "p_min", case.periods),
        "level": series_table(case.storage, "initial_level", case.periods),
    }
    cost = total_cost(fastucp.Result(total_cost=0.0, **schedule))
    assert fastucp.check(case, fastucp.Result(total_cost=cost, **schedule)) == []


@pytest.mark.parametrize(
    "options",
    [{"min_output": 0.9}, {"period_minutes": 15}, {"solar": 0.5, "must_take": 0.8}, {"min_time_scale": 3}],
)
def test_an_awkward_fleet_keeps_the_shape_of_the_day(options):
    periods = 24 * 60 // options.get("period_minutes", 60)
    demand = generate(100, periods, **options).demand[:: periods // 24]
    assert np.abs(demand / generate(100).demand - 1).mean() < 0.03


def test_stores_and_renewables_leave_the_fleet_and_its_demand_alone():
    case = generate(20, stores=3, wind=0.3, solar=0.2)
    assert case.replace(storage=[], renewables=[]) == generate(20)
    assert (features(case), [source.name for source in case.renewables]) == ({"storage"}, ["wind", "solar"])


def test_each_trait_shows_in_the_units():
    plain = generate(20).units[0]
    awkward = generate(20, min_output=0.9, ramp_scale=0.5, min_time_scale=2, identical=True).units
    assert (awkward[0].p_min, awkward[0].ramp_up) == (round(0.9 * plain.p_max), plain.ramp_up / 2)
    assert awkward[0].min_up == 2 * plain.min_up
    assert len({unit.replace(name="G") for unit in awkward}) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_output": 90}, "min_output: must be at most 1, not 90"),
        ({"wind": 30}, "wind: must be at most 5"),
        ({"stores": 1.5}, "stores: must be a whole number"),
        ({"contingencies": True}, "contingencies: need at least 3 buses"),
        ({"reserve_rule": "ramp"}, "did you mean 'ramp_limited'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        generate(5, **options)


def test_the_flags_give_the_case_that_python_gives(tmp_path):
    flags = "--units 8 --stores 2 --wind 0.3 --buses 5 --contingencies --period-minutes 30 --reserve-share 0"
    assert main(["generate", *flags.split(), "-o", str(tmp_path / "case.json")]) == 0
    expected = generate(
        8, stores=2, wind=0.3, buses=5, contingencies=True, period_minutes=30, reserve_share=0
    )
    assert fastucp.load(tmp_path / "case.json") == expected
