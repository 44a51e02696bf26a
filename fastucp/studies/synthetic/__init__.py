"""Seeded synthetic cases."""

from typing import Any

import numpy as np

from fastucp.errors import InputError
from fastucp.model.case import Case
from fastucp.model.fields import argument, flag, number, whole_number
from fastucp.model.limits import require_size
from fastucp.studies.synthetic.demand import followable, load_shape
from fastucp.studies.synthetic.fleet import Traits, make_fleet
from fastucp.studies.synthetic.futures import with_scenarios
from fastucp.studies.synthetic.grid import with_network
from fastucp.studies.synthetic.markets import with_emissions, with_products
from fastucp.studies.synthetic.resources import make_renewables, make_stores
from fastucp.studies.synthetic.witness import fitted_to_a_schedule

_PEAK_SHARE_OF_CAPACITY = 0.8
_RESERVE_SHARE = 0.1


def generate(
    units: int,
    periods: int = 24,
    seed: int = 0,
    *,
    period_minutes: float = 60,
    reserve_share: float = _RESERVE_SHARE,
    reserve_rule: str = "capacity",
    min_output: float | None = None,
    ramp_scale: float = 1.0,
    min_time_scale: float = 1.0,
    identical: bool = False,
    wind: float = 0.0,
    solar: float = 0.0,
    must_take: float = 0.0,
    stores: int = 0,
    buses: int = 1,
    contingencies: bool = False,
    emissions: bool = False,
    co2_cap: float | None = None,
    products: bool = False,
    scenarios: int = 0,
    scenario_seed: int = 0,
) -> Case:
    """A feasible case. The same arguments give the same case.

    `reserve_share` is a share of demand, and `min_output` makes each `p_min` that share of `p_max`.
    `ramp_scale` and `min_time_scale` multiply the ramps and the minimum times. With `identical`, units
    of one technology are copies. `wind` and `solar` are capacities as shares of peak demand, and
    `must_take` is the share of their power that can't be curtailed. With several `buses`, some lines
    have limits that hold cheap power back; `contingencies` adds the loss of each line that can be lost.

    `emissions` gives each unit a rate of CO2. `co2_cap` does too, and adds a budget of that share of what
    the merit order would emit. `products` adds four reserve products. `scenarios` draws so many errors
    of demand, wind and sun; another `scenario_seed` draws others for the same case.

    Demand and reserve are trimmed where the fleet could not follow them.
    """
    units = argument("units", units, whole_number, 1)
    periods = argument("periods", periods, whole_number, 1)
    stores = argument("stores", stores, whole_number)
    buses = argument("buses", buses, whole_number, 1)
    scenarios = argument("scenarios", scenarios, whole_number)
    scenario_seed = argument("scenario_seed", scenario_seed, whole_number)
    co2_cap = None if co2_cap is None else _share("co2_cap", co2_cap)
    emissions = argument("emissions", emissions, flag) or co2_cap is not None
    products = argument("products", products, flag)
    hours = argument("period_minutes", period_minutes, number, 1, 1440) / 60
    reserve_share = _share("reserve_share", reserve_share)
    must_take = _share("must_take", must_take)
    capacities = {
        "wind": argument("wind", wind, number, 0, 5),
        "solar": argument("solar", solar, number, 0, 5),
    }
    traits = Traits(
        min_output=None if min_output is None else _share("min_output", min_output),
        ramp_scale=argument("ramp_scale", ramp_scale, number, 0.001, 1000),
        min_time_scale=argument("min_time_scale", min_time_scale, number, 0, 1000),
        identical=argument("identical", identical, flag),
    )
    if argument("contingencies", contingencies, flag) and buses < 3:
        raise InputError("contingencies: need at least 3 buses, so that the loss of a line splits nothing")
    require_size(units + stores + 3 * (buses - 1) + scenarios * buses, periods)

    # Each part has its own stream, so that adding one leaves the others as they are.
    streams = np.random.default_rng(argument("seed", seed, whole_number)).spawn(7)
    fleet_random, demand_random, weather_random, store_random, grid_random, rate_random, offer_random = (
        streams
    )
    fleet = make_fleet(units, traits, fleet_random)
    peak = _PEAK_SHARE_OF_CAPACITY * sum(unit.p_max for unit in fleet)
    demand = peak * load_shape(periods, hours, demand_random)
    is_plain = traits == Traits() and (hours, reserve_share, reserve_rule) == (1, _RESERVE_SHARE, "capacity")
    demand = (followable(demand, fleet) if is_plain else demand).round(1)
    megawatts = {fuel: share * peak for fuel, share in capacities.items()}
    case = Case(
        name=f"generated-{units}x{periods}-seed{seed}",
        period_hours=hours,
        demand=demand,
        reserve=(reserve_share * demand).round(1),
        reserve_rule=reserve_rule,
        units=fleet,
        renewables=make_renewables(megawatts, must_take, buses, np.arange(periods) * hours, weather_random),
        storage=make_stores(stores, peak, store_random),
    )
    if not is_plain or must_take or buses > 1:
        case, output = fitted_to_a_schedule(case, reserve_share)
        if buses > 1:
            case = with_network(case, output, buses, contingencies, grid_random)
    if emissions:
        case = with_emissions(case, co2_cap, rate_random, traits.identical)
    if products:
        case = with_products(case, offer_random, traits.identical)
    if scenarios:
        case = with_scenarios(case, scenarios, megawatts, np.random.default_rng([seed, scenario_seed, 1]))
    return case


def _share(name: str, value: Any) -> float:
    share: float = argument(name, value, number, 0, 1)
    return share
