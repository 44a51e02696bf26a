"""A result with scenarios, as the reports see it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.mean_case import mean_case
from fastucp.model.result import Result
from fastucp.model.scenario import expected, probabilities


class Spread(NamedTuple):
    standard_deviation: float
    lowest: float
    highest: float


def for_display(result: Result) -> Result:
    """With scenarios, the case's series become means too, and a commitment is the chance of being on."""
    if not result.scenarios or result.commitment.dtype.kind == "f":
        return result
    case = mean_case(result.case)
    case.__dict__["scenarios"] = result.case.scenarios  # for their names and probabilities only
    shares = probabilities(case) / probabilities(case).sum()
    chance = expected(shares, [own.commitment for own in result.scenarios.values()])
    return replace(result, case=case, commitment=chance.round(12))


def scenario_costs(result: Result) -> Floats:
    return np.array([own.total_cost for own in result.scenarios.values()])


def cost_spread(result: Result) -> Spread:
    costs = scenario_costs(result)
    variance = probabilities(result.case) @ (costs - result.total_cost) ** 2
    return Spread(float(np.sqrt(variance)), float(costs.min()), float(costs.max()))


def scenario_figures(result: Result) -> dict[str, Floats]:
    """A value for each scenario, under the names that a workbook gives them."""
    hours = result.case.period_hours
    each = list(result.scenarios.values())
    figures = {"probability": probabilities(result.case), "total_cost": scenario_costs(result)}
    for key, is_possible in (
        ("shed", result.case.shed_cost is not None),
        ("curtailment", result.case.renewables),
    ):
        if is_possible:
            figures[f"{key}_mwh"] = np.array([hours * getattr(own, key).sum() for own in each])
    for name in result.commodities:
        figures[f"{name}_amount"] = np.array([np.sum([*own.commodities[name].values()]) for own in each])
    return figures
