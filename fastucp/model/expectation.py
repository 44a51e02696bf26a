"""The results of a case's scenarios, joined into one."""

from collections.abc import Sequence
from typing import Any

from fastucp.model.case import Case
from fastucp.model.result import ROWS, Result
from fastucp.model.scenario import expected, probabilities

_PRICES = ("prices", "product_prices", "constraint_prices", "budget_prices", "reserve_prices", "zone_prices")


def joined_result(case: Case, results: Sequence[Result], **about: Any) -> Result:
    """One result from one for each scenario. `about` gives `method`, `status`, `lower_bound` and the like.

    Its cost, MW and prices are expected values. Its commitment is that of the likeliest scenario.
    """
    shares = probabilities(case)
    keys = [key for key in (*ROWS, *_PRICES, "awards", "total_cost") if key != "commitment"]
    means = {key: expected(shares, [getattr(result, key) for result in results]) for key in keys}
    return Result(
        case=case,
        commitment=results[int(shares.argmax())].commitment,
        scenarios={scenario.name: result for scenario, result in zip(case.scenarios, results, strict=True)},
        **means | about,
    )
