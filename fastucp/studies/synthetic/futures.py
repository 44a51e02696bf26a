"""The scenarios of a synthetic case: errors of the forecast that persist from hour to hour."""

import math
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.case import Case
from fastucp.model.scenario import Scenario
from fastucp.studies.synthetic.markets import with_quick_peakers

_KEPT_AFTER_AN_HOUR = 0.9  # the correlation of an error with the one an hour before
_SPREAD = {"demand": 0.03, "wind": 0.25, "solar": 0.15}  # standard deviations, as shares of the forecast
# With these, any commitment can meet any scenario.
_PRICES = {"shed_cost": 10_000.0, "surplus_cost": 1000.0, "reserve_shortfall_cost": 1000.0}


def with_scenarios(case: Case, count: int, capacities: dict[str, float], random: np.random.Generator) -> Case:
    """`capacities` has the MW of "wind" and of "solar". More scenarios leave the first ones as they are."""
    scenarios = [
        Scenario(f"S{number}", changes=_changes(case, capacities, stream))
        for number, stream in enumerate(random.spawn(count), 1)
    ]
    return case.replace(units=with_quick_peakers(case), scenarios=scenarios, **_PRICES)


def _changes(case: Case, capacities: dict[str, float], random: np.random.Generator) -> dict[str, Any]:
    factor = {key: np.maximum(1 + spread * _errors(case, random), 0.0) for key, spread in _SPREAD.items()}
    changes: dict[str, Any] = {"demand": (factor["demand"] * case.demand).round(1)}
    if case.buses:
        loaded = [bus for bus in case.buses if bus.demand]
        changes = {
            "buses": {bus.name: {"demand": (factor["demand"] * bus.demand).round(2)} for bus in loaded}
        }
    changes["renewables"] = {}
    for fuel, capacity in capacities.items():
        sites = [source for source in case.renewables if source.name.startswith(fuel)]
        for site in sites:
            p_max = np.minimum(factor[fuel] * site.p_max, capacity / len(sites)).round(1)
            must_take = {"p_min": np.minimum(factor[fuel] * site.p_min, p_max).round(1)} if site.p_min else {}
            changes["renewables"][site.name] = {"p_max": p_max, **must_take}
    return changes


def _errors(case: Case, random: np.random.Generator) -> Floats:
    """A stationary autoregression of order one, with variance 1."""
    kept = _KEPT_AFTER_AN_HOUR**case.period_hours
    errors = random.standard_normal(case.periods)
    for period in range(1, case.periods):
        errors[period] = kept * errors[period - 1] + math.sqrt(1 - kept**2) * errors[period]
    return errors
