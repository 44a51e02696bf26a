"""Products, constraints and budgets that can't be kept, and how near they can come."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.rows import BUDGET_ROW, CONSTRAINT_ROW, PRODUCT_ROW
from fastucp.model.case import Case
from fastucp.model.linear_rules import Budget, LinearRule
from fastucp.model.stamps import name_period, name_times
from fastucp.solvers.infeasibility.wording import value_at

RULE_KINDS = (PRODUCT_ROW, CONSTRAINT_ROW, BUDGET_ROW)
_MOST_EXPLAINED = 4


def explain_rules(case: Case, table: Records, missed: Floats) -> Iterator[str]:
    """`missed` is by how much each row of the table is."""
    broken = np.isin(table["kind"], RULE_KINDS) & (missed > 0)
    keys = dict.fromkeys(table[broken][["kind", "owner", "direction"]].tolist())
    for kind, owner, direction in islice(keys, _MOST_EXPLAINED):
        own = broken & (table["kind"] == kind) & (table["owner"] == owner) & (table["direction"] == direction)
        rows = table[own]
        misses = missed[own] * rows["scale"]
        if kind == PRODUCT_ROW:
            yield explain_product(
                case, owner, np.bincount(rows["period"], misses, case.periods).astype(np.float64)
            )
        else:
            yield _explain_rule(
                case, (case.budgets if kind == BUDGET_ROW else case.constraints)[owner], rows, misses
            )
    if len(keys) > _MOST_EXPLAINED:
        yield f"and {len(keys) - _MOST_EXPLAINED} more of the kind"


def explain_product(case: Case, number: int, missing: Floats, at_most: str = "") -> str:
    product = case.reserve_products[number]
    t = int(missing.argmax())
    required = value_at(product, "requirement", t)
    given = _amount(required - missing[t], required)
    return (
        f"the product {product.name} (with no shortfall_cost) can't be met in "
        f"{name_times(case, missing > 0)}: in {name_period(case, t)} its providers could give "
        f"{at_most}{given} MW of the {_amount(required, required)} MW required"
    )


def _explain_rule(case: Case, rule: LinearRule, rows: Records, misses: Floats) -> str:
    worst = rows[misses.argmax()]
    key = "min" if worst["direction"] > 0 else "max"
    span = rule.span_periods(case.periods, case.period_hours) if isinstance(rule, Budget) else 1
    limit = value_at(rule, key, worst["period"] // span)
    nearest = limit - worst["direction"] * misses.max()

    def times(chosen: Records) -> str:
        return name_times(case, np.isin(np.arange(case.periods) // span, chosen["period"] // span))

    where = f"in {times(worst)} " * (len(rows) > 1)
    return (
        f"the {rule.LABEL} {rule.name} (with no penalty) can't keep its {key} in {times(rows)}: "
        f"{where}the nearest that it comes to {_amount(limit, limit)} is {_amount(nearest, misses.max())}"
    )


def _amount(value: float, size: float) -> str:
    """With the decimals that show a figure of this size to six digits, and no exponent."""
    decimals = max(5 - int(np.log10(abs(size) or 1.0)), 0)
    return f"{round(float(value), min(decimals, 6)) + 0.0:,.15g}"
