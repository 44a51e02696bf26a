import numpy as np
import pytest

import fastucp
from fastucp import Budget, Case, Renewable, ReserveProduct, Scenario, Storage, Unit
from fastucp.model.slicing import with_series

pytestmark = pytest.mark.filterwarnings("ignore::fastucp.Notice")
PRICES = {"shed_cost": 1000, "surplus_cost": 1000}
COAL = Unit("coal", p_min=20, p_max=100, cost_linear=10, min_up=4, min_down=4, initial_hours=9)
PEAKER = Unit("peaker", p_min=10, p_max=60, cost_linear=50, startup_cost=100, quick_start=True)
STEAM = Unit("steam", p_min=10, p_max=60, cost_linear=30, startup_cost=100)


def small(demand, units=(COAL, PEAKER, STEAM), **fields):
    return Case(demand=demand, units=units, **PRICES | fields)


def finer(case, steps):
    def stretched(values):
        return np.repeat(np.array(values, object), steps).tolist()

    lists = ("units", "renewables", "storage", "flexible_loads", "reserve_zones", "buses", "lines", "links")
    return case.replace(
        **{
            key: with_series(getattr(case, key), stretched)
            for key in (*lists, "reserve_products", "constraints")
        },
        demand=None if case.buses else stretched(case.demand),
        reserve=stretched(case.reserve),
        period_hours=case.period_hours / steps,
    )


def test_a_perfect_forecast_costs_what_was_planned():
    case = fastucp.load("kazarlis10").replace(reserve=0, **PRICES)
    real = fastucp.simulate(case, case)
    assert real.total_cost == pytest.approx(real.day_ahead.total_cost)
    assert real.total_cost == pytest.approx(fastucp.solve(case).total_cost, rel=1e-3)
    assert (real.case, real.day_ahead.case, real.lower_bound) == (case, case, None)


@pytest.mark.parametrize("steps", [1, 4])
def test_only_a_quick_start_unit_answers_a_surprise(steps):
    forecast = small([80] * 6)
    actual = finer(forecast, steps)
    surprise = np.arange(actual.periods) >= 3 * steps + steps // 2
    real = fastucp.simulate(forecast, actual.replace(demand=80 + 50 * surprise))
    assert real.commitment.tolist() == [[1] * actual.periods, surprise.tolist(), [0] * actual.periods]
    assert real.shed.max() < 1e-4


def test_a_quick_start_unit_stops_when_it_is_not_needed_and_another_does_not():
    real = fastucp.simulate(small([200] * 4), small([200, 200, 90, 90]))
    assert real.commitment.tolist() == [[1, 1, 1, 1], [1, 1, 0, 0], [1, 1, 1, 1]]


def test_outages_are_known_a_day_ahead():
    ramping = COAL.replace(ramp_down=30, shutdown_limit=20)
    forecast = small([80] * 30, (ramping, STEAM, STEAM.replace(name="twin")))
    actual = finer(forecast, 2).with_unit("coal", p_max=[100] * 49 + [0] * 11)
    real = fastucp.simulate(forecast, actual)
    assert real.day_ahead.commitment[0].tolist() == [1] * 24 + [0] * 6
    assert real.shed.max() < 1e-4


def test_day_ahead_quantities_are_paid_at_day_ahead_prices_and_deviations_at_real_time_ones(tmp_path):
    pytest.importorskip("pandas")
    forecast = small([90, 90], (COAL, PEAKER), renewables=[Renewable("wind", p_max=30)])
    actual = finer(forecast, 2).replace(
        demand=[90, 90, 90, 130], renewables=[Renewable("wind", p_max=[30, 30, 30, 10])]
    )
    real = fastucp.simulate(forecast, actual)
    assert real.prices == pytest.approx([10, 10, 10, 50], abs=1e-4)
    expected = {
        "coal": 2 * 60 * 10 + 0.5 * 40 * 50,
        "peaker": 0.5 * 20 * 50,
        "wind": 2 * 30 * 10 - 0.5 * 20 * 50,
    }
    real.save(tmp_path / "real.json")
    for result in (real, fastucp.load_result(actual, tmp_path / "real.json")):
        assert result.settlement().energy_revenue.to_dict() == pytest.approx(expected, abs=0.01)
        assert result.payments()["load_energy"] == pytest.approx(sum(expected.values()), abs=0.01)


def random_pair(seed, **traits):
    rng = np.random.default_rng(seed)
    rule = ("capacity", "ramp_limited")[seed % 2]
    case = fastucp.generate(6, 10, seed, period_minutes=180, wind=0.3, reserve_rule=rule, **traits)
    units = [unit.replace(quick_start=unit.min_up <= 2) for unit in case.units]
    case = case.replace(units=units, reserve_shortfall_cost=300, **PRICES)
    actual = finer(case, (1, 2, 3)[seed % 3])
    wind = [
        each.replace(p_min=0, p_max=each.p_max * rng.uniform(0, 1.5, actual.periods))
        for each in actual.renewables
    ]
    return case, actual.replace(
        renewables=wind, demand=actual.demand * rng.uniform(0.85, 1.15, actual.periods)
    )


@pytest.mark.parametrize("seed", range(1, 5))
def test_real_time_keeps_every_rule_and_never_sees_ahead(seed):
    traits = [{}, {"stores": 1}, {"buses": 3, "products": True}, {"co2_cap": 0.9}][seed % 4]
    case, actual = random_pair(seed, **traits)
    real = fastucp.simulate(case, actual, gap=0.02)
    assert fastucp.check(actual, real) == []
    steps = actual.periods // case.periods
    slow = [not unit.quick_start for unit in case.units]
    assert np.array_equal(real.commitment[slow], np.repeat(real.day_ahead.commitment[slow], steps, axis=1))
    known = int(np.random.default_rng(seed).integers(1, actual.periods))
    later = actual.replace(demand=actual.demand * np.where(np.arange(actual.periods) < known, 1, 1.3))
    assert np.array_equal(fastucp.simulate(case, later, gap=0.02).output[:, :known], real.output[:, :known])


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("cyclic", [False, True])
def test_a_store_keeps_to_its_plan_until_power_is_dearer_than_planned(steps, cyclic):
    battery = Storage("battery", discharge_max=20, charge_max=40, level_max=40, cyclic=cyclic)
    forecast = small(
        [60, 100, 100, 100, 112, 112], (COAL, STEAM.replace(p_min=0, p_max=5, status=1)), storage=[battery]
    )
    as_planned = fastucp.simulate(forecast, finer(forecast, steps))
    assert as_planned.total_cost == pytest.approx(as_planned.day_ahead.total_cost, rel=1e-5)
    real = fastucp.simulate(forecast, finer(forecast.replace(demand=[60, 100, 109, 60, 112, 112]), steps))
    assert real.shed.max() < 1e-4
    assert real.discharge[0, 2 * steps] > 4 - 1e-3


@pytest.mark.parametrize("steps", [1, 2])
def test_a_slow_unit_ramps_ahead_of_a_peak_that_is_forecast(steps):
    slow = STEAM.replace(p_min=0, ramp_up=20, status=1, initial_hours=1, initial_output=0)
    forecast = small([80, 80, 80, 150], (COAL, slow))
    real = fastucp.simulate(forecast, finer(forecast, steps))
    assert real.output[1, 3 * steps - 1] == pytest.approx(30, abs=1e-3)


@pytest.mark.parametrize("hours", [None, 16])
def test_a_hard_budget_holds_when_demand_is_higher_than_forecast(hours):
    water = Budget("water", terms={"output": ["hydro"]}, hours=hours, max=400)
    hydro = Unit("hydro", p_max=50, status=1, initial_hours=1)
    forecast = small([70] * 9, (COAL, hydro), period_hours=8, budgets=[water])
    real = fastucp.simulate(forecast, finer(forecast, 2).replace(demand=[90] * 18))
    assert real.budget_use["water"] == pytest.approx(400, abs=1e-2)
    assert real.shed.max() < 1e-4


def test_reserve_is_settled_in_both_markets():
    pytest.importorskip("pandas")
    spin, flex = (
        ReserveProduct(name, requirement=10, cost=3, providers=["coal"], shortfall_cost=500)
        for name in ("spin", "flex")
    )
    forecast = small([50, 50], [COAL], reserve_products=[spin, flex])
    real = fastucp.simulate(
        forecast, forecast.replace(reserve_products=[spin.replace(requirement=14, cost=5)])
    )
    assert real.settlement().reserve_revenue["coal"] == pytest.approx(2 * (2 * 10 * 3 + 4 * 5), abs=0.01)


def test_a_forecast_with_scenarios_commits_for_all_of_them():
    actual = small([80, 130], (COAL, STEAM))
    futures = [
        Scenario("mild", changes={"demand": [80, 80]}),
        Scenario("cold", changes={"demand": [80, 140]}),
    ]
    real = fastucp.simulate(actual.replace(demand=[80, 80], scenarios=futures), actual)
    assert real.shed.max() < 1e-4 and list(real.day_ahead.scenarios) == ["mild", "cold"]
    assert real.payments()["load_energy"] == pytest.approx(real.payments()["energy_revenue"])


def test_an_interrupted_run_goes_on_from_its_last_whole_day(tmp_path):
    mine = Budget("mine", terms={"output": ["coal"]}, max=5000, penalty=100)
    battery = Storage("battery", discharge_max=5, charge_max=5, level_max=40)
    case = small(80 + 60 * (np.arange(18) % 6 == 3), period_hours=4, budgets=[mine], storage=[battery])
    actual = finer(case, 2).replace(demand=np.linspace(60, 150, 36))
    heard = []

    def stop_on_day_3(progress):
        if progress.stage == "day 3 of 3":
            heard.append(progress.cost)
            raise KeyboardInterrupt

    with pytest.raises(fastucp.Interrupted):
        fastucp.simulate(case, actual, tmp_path, progress=stop_on_day_3)
    stages = set()
    resumed = fastucp.simulate(case, actual, tmp_path, progress=lambda now: stages.add(now.stage))
    whole = fastucp.simulate(case, actual)
    assert {stage for stage in stages if stage.startswith("day")} == {"day 3 of 3"}
    assert np.array_equal(resumed.output, whole.output) and resumed.total_cost == whole.total_cost
    assert heard == [pytest.approx(sum(cost[:24].sum() for cost in whole.costs_by_kind.values()))]

    (tmp_path / "days" / "0002.npz").write_bytes(b"PK\3\4 cut short")
    with pytest.warns(fastucp.Notice, match="damaged"):
        assert fastucp.simulate(case, actual, tmp_path).total_cost == whole.total_cost
    with pytest.raises(fastucp.InputError, match=r"holds another simulation, as its actual\.json differs"):
        fastucp.simulate(case, actual.replace(shed_cost=900), tmp_path)


def test_a_forecast_that_cannot_be_met_from_the_real_state_is_priced():
    forecast = Case(demand=[90] * 3, period_hours=24, units=[COAL.replace(ramp_up=1)])
    with pytest.warns(fastucp.Notice, match="from period 2, the forecast has no schedule"):
        real = fastucp.simulate(forecast, forecast.replace(demand=[30, 50, 70], **PRICES))
    assert real.output[0] == pytest.approx([30, 50, 70])


def test_a_hard_rule_that_real_time_cannot_keep_is_named_with_its_period():
    forecast = small([70] * 3, [COAL], reserve=20)
    with pytest.raises(fastucp.NoSolutionError, match="real time has no dispatch in period 3"):
        fastucp.simulate(forecast, forecast.replace(reserve=[20, 20, 90]))


@pytest.mark.parametrize(
    ("actual", "message"),
    [
        (small([80] * 4, shed_cost=None), "needs a shed_cost"),
        (small([80] * 2, period_hours=2), "must divide the forecast's"),
        (small([80] * 4, period_hours=0.5), "covers 2 h, but the forecast 4 h"),
        (small([80] * 4, (COAL, PEAKER)), "units: only the forecast has 'steam'"),
        (small([80] * 4, start="2030-01-02"), "starts at 2030-01-02"),
        ("actual.json", "actual: must be a fastucp.Case"),
    ],
)
def test_cases_that_are_not_of_one_system_are_refused(actual, message):
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.simulate(small([80] * 4, start="2030-01-01"), actual)
