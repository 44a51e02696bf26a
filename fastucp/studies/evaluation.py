"""A fixed commitment on scenarios that it has not seen, and what planning for scenarios was worth."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fastucp.api import dispatch, solve
from fastucp.arrays import Commitment
from fastucp.errors import InfeasibleError, InputError, collecting_notices, notify
from fastucp.model.case import Case, series_table
from fastucp.model.commitments import clean_commitment
from fastucp.model.expectation import joined_result
from fastucp.model.fields import shown
from fastucp.model.linear_rules import Constraint
from fastucp.model.market_names import provider_names
from fastucp.model.mean_case import mean_case
from fastucp.model.result import Result
from fastucp.model.scenario import probabilities, scenario_cases
from fastucp.model.stamps import name_period
from fastucp.model.wording import counted, name_some

_HELD_OFF = "the given commitment"


class Estimate(NamedTuple):
    """What the schedules that were found give, and the range that the true figure is proven to lie in."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class StochasticValue:
    """Three expected costs, and the two differences between them.

    `mean_forecast` is that of committing for the mean of the scenarios, and inf if some scenario can't be
    met then. `perfect_information` is that of committing for each scenario, knowing that it will come.
    """

    stochastic: Estimate
    mean_forecast: Estimate
    perfect_information: Estimate
    vss: Estimate  # the value of the stochastic solution
    evpi: Estimate  # the expected value of perfect information


def evaluate(case: Case, commitment: Any, **keywords: Any) -> Result:
    """What a commitment costs in each of the case's scenarios, as a result with no bound.

    `commitment` is a result, a table or rows by name, as for `dispatch`. The `quick_start` units are
    chosen afresh in each scenario, by `solve` with these `keywords`. Raises InfeasibleError, naming the
    scenarios, if the commitment can't meet them all.
    """
    began = time.perf_counter()
    if not isinstance(case, Case):
        raise InputError(f"case: must be a fastucp.Case, not {shown(case)}; fastucp.load reads one")
    results = [
        replace(own, lower_bound=None) for own in _under(case, _fixed_states(case, commitment), keywords)
    ]
    about = {
        "method": "evaluate",
        "status": "feasible",
        "lower_bound": None,
        "seconds": time.perf_counter() - began,
    }
    return joined_result(case, results, **about) if case.scenarios else replace(results[0], **about)  # type: ignore[arg-type]


def stochastic_value(result: Result, **keywords: Any) -> StochasticValue:
    """The value of a stochastic solution (`vss`) and of perfect information (`evpi`), with their ranges.

    It solves the mean of the scenarios and each one alone, with these `keywords` of `solve`.
    """
    if not isinstance(result, Result) or not result.scenarios:
        raise InputError(f"result: must be the result of a case with scenarios, not {shown(result)}")
    case = result.case
    with collecting_notices():  # they would be about schedules that nobody sees
        alone = [solve(own.case, **_from(own, keywords)) for own in result.scenarios.values()]
        try:
            planned = solve(mean_case(case), **keywords)
            mean = _expected_cost(case, _under(case, planned.commitment, keywords))
        except InfeasibleError:
            mean = Estimate(math.inf, math.inf, math.inf)
    if mean.value < result.total_cost - 1e-6 * abs(result.total_cost):
        notify(
            "the commitment for the mean is cheaper than the result's; a smaller gap or more time may beat it"
        )
    perfect = _expected_cost(case, alone)
    perfect = perfect._replace(
        value=min(perfect.value, result.total_cost), high=min(perfect.high, result.total_cost)
    )
    # Foresight can't cost more than planning for all, nor that more than any other commitment.
    low = max(perfect.low, -math.inf if result.lower_bound is None else result.lower_bound)
    stochastic = Estimate(result.total_cost, low, min(result.total_cost, mean.high))
    return StochasticValue(stochastic, mean, perfect, _less(mean, stochastic), _less(stochastic, perfect))


def _from(start: Result, keywords: dict[str, Any]) -> dict[str, Any]:
    return keywords if keywords.get("window") else {"warm_start": start} | keywords


def _less(first: Estimate, second: Estimate) -> Estimate:
    """A difference that is known not to be negative."""
    return Estimate(
        first.value - second.value, max(first.low - second.high, 0.0), max(first.high - second.low, 0.0)
    )


def _expected_cost(case: Case, results: list[Result]) -> Estimate:
    cost = float(probabilities(case) @ [own.total_cost for own in results])
    bounds = [-math.inf if own.lower_bound is None else own.lower_bound for own in results]
    return Estimate(cost, min(float(probabilities(case) @ bounds), cost), cost)


def _fixed_states(case: Case, commitment: Any) -> Commitment:
    """Rows by name may leave out the quick-start units, as a solution file does."""
    if isinstance(commitment, Result):
        commitment = dict(
            zip((unit.name for unit in commitment.case.units), commitment.commitment, strict=True)
        )
    if isinstance(commitment, Mapping):
        commitment = {unit.name: [0] * case.periods for unit in case.units if unit.quick_start} | dict(
            commitment
        )
    return clean_commitment(case, commitment, "commitment")


def _under(case: Case, states: Commitment, keywords: dict[str, Any]) -> list[Result]:
    """Each scenario's result. Its bound holds only for this commitment."""
    if not case.scenarios:
        return [_recourse(case, states, keywords)]
    results = []
    failures = {}
    with collecting_notices() as notices:
        for scenario, own in zip(case.scenarios, scenario_cases(case), strict=True):
            try:
                results.append(_recourse(own, states, keywords))
            except InfeasibleError as error:
                failures[shown(scenario.name)] = error
    if failures:
        name, first = next(iter(failures.items()))
        advice = "; a shed_cost and a surplus_cost would price that" * (
            None in (case.shed_cost, case.surplus_cost)
        )
        raise InfeasibleError(
            f"the commitment can't meet {len(failures):,} of {counted(len(case.scenarios), 'scenario')} "
            f"({name_some(list(failures))}){advice}. In {name}: {first}"
        )
    if notices:
        notify(
            f"in a scenario, {notices[0]}" + f" (and {len(notices) - 1:,} more notices)" * (len(notices) > 1)
        )
    return results


def _recourse(case: Case, states: Commitment, keywords: dict[str, Any]) -> Result:
    if not any(unit.quick_start for unit in case.units):
        result = dispatch(case, states)
        return replace(result, lower_bound=result.total_cost)
    result = solve(_held(case, states), **keywords)
    prices = {name: row for name, row in result.constraint_prices.items() if name != _HELD_OFF}
    return replace(result, case=case, constraint_prices=prices)


def _held(case: Case, states: Commitment) -> Case:
    """The case with all but its quick-start units fixed."""
    status = series_table(case.units, "status", case.periods)
    is_fixed = np.array([not unit.quick_start for unit in case.units])
    for row, period in np.argwhere(is_fixed[:, None] & (status == 1 - states))[:1]:
        raise InfeasibleError(
            f"{case.units[row].name}, {name_period(case, period)}: the commitment is {states[row, period]}, "
            f"but its status is {status[row, period]:g}"
        )
    on_standby = {name for p in case.reserve_products if p.offline for name in provider_names(case, p)}
    units = []
    held_off = {}
    for unit, on, own in zip(case.units, states, status, strict=True):
        if unit.quick_start:
            units.append(unit)
        elif unit.name in on_standby:
            # A status of 0 would also take its offline reserve away, so a constraint holds it off.
            units.append(unit.replace(status=np.where(on | (own == 0), on, np.array(None)).tolist()))
            held_off[unit.name] = 1 - on
        else:
            units.append(unit.replace(status=on.tolist()))
    rules = [Constraint(_HELD_OFF, terms={"commitment": held_off}, max=0)] if held_off else []
    return case.replace(units=units, constraints=[*case.constraints, *rules])
