"""Cost columns called a, b and c: authors differ on whether a or c is the quadratic term."""

import re
from itertools import permutations
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.table import Column, Table

_QUADRATIC, _LINEAR, _FIXED = "cost_quadratic", "cost_linear", "cost_fixed"
# A column's weight is what it would cost as the quadratic term at full output, against the linear term.
_SURELY_QUADRATIC, _POSSIBLY_QUADRATIC, _NEVER_QUADRATIC = 2, 10, 50


def settle_coefficients(table: Table, p_max: list[Any]) -> bool:
    """Give the columns a, b and c their keys, and say how. False, with a fault, if that can't be told."""
    _letter_numbered_terms(table)
    a, b, c = (table.get(key) for key in "abc")
    if b and table.get(_LINEAR):
        b.key = None
    elif b:
        b.key = _LINEAR
    letters = [column for column in (a, c) if column]
    # With no linear term beside it, a lone letter may well be the price of energy.
    terms = (_LINEAR, _QUADRATIC, _FIXED) if len(letters) == 1 else (_QUADRATIC, _FIXED)
    open_keys = [key for key in terms if not table.get(key)]
    if not letters or not open_keys:
        for column in letters:
            column.key = None
        return True

    reason, keys = "the measures in the headers", _by_measure(letters)
    if keys is None and len(letters) == len(open_keys) == 1:
        reason, keys = "the other columns", open_keys
    if keys is None:
        reason, keys = "the magnitudes", _by_magnitude(table, letters, p_max)
    if keys is None or not set(keys) <= set(open_keys):
        orders = permutations(open_keys if len(letters) == 1 else terms, len(letters))
        readings = [dict(zip(letters, order, strict=True)) for order in orders]
        why = f"can't tell which term of the cost is meant by {' and '.join(map(str, letters))}"
        table.ask(why, letters[0], *readings)
        for column in letters:
            column.key = IGNORE
        return False
    for column, key in zip(letters, keys, strict=True):
        column.key = key
    decided = [f"{column} is {column.key}" for column in (a, b, c) if column and column.key]
    table.note(f"by {reason}, {', '.join(decided)}; --columns overrides this")
    return True


def _letter_numbered_terms(table: Table) -> None:
    """Authors who number the terms differ too. Only c0, c1, c2 with a small c2 is sure."""
    terms = [column for column in table.columns if re.fullmatch("[abc][0-3]", column.spelt)]
    terms.sort(key=lambda column: column.spelt)
    if "".join(column.spelt[1] for column in terms) not in ("012", "123") or any(c.renamed for c in terms):
        return
    first, _, last = terms
    is_sure = last.key == _QUADRATIC and not 0 < table.largest(first) < table.largest(last)
    rivals = {table.get(key) for key in ("a", "b", "c", _LINEAR, "cost_points")} - {None, *terms}
    if not is_sure and not rivals:
        for column, key in zip(terms, "abc", strict=True):
            column.key = key


def _other(key: str) -> str:
    return _FIXED if key == _QUADRATIC else _QUADRATIC


def _by_measure(letters: list[Column]) -> list[str] | None:
    keys = []
    for column in letters:
        measure = parse_measure(column.measure)
        if len(letters) == 1 and measure.money and measure.energy and not measure.squared:
            return [_LINEAR]
        keys.append(_QUADRATIC if measure.squared else _FIXED if measure.money and not measure.power else "")
    if not any(keys) or len(set(keys)) < len(keys):
        return None
    return [key or _other(max(keys)) for key in keys]


def _by_magnitude(table: Table, letters: list[Column], p_max: list[Any]) -> list[str] | None:
    linear = table.get(_LINEAR)
    size = _sizes(p_max)
    slope_cost = float(_sizes(table.peek(linear)) @ size) if linear else 0.0
    values = [_sizes(table.peek(column)) for column in letters] + [np.zeros(len(table))]
    if not values[0].any() and not values[1].any():
        return [_QUADRATIC, _FIXED][: len(letters)]
    if not slope_cost:
        return None
    weights = [float(column @ size**2) / slope_cost for column in values[:2]]
    low, high = sorted(weights)
    smaller = weights.index(low)
    if low == 0 and high <= _SURELY_QUADRATIC:
        quadratic = 1 - smaller
    elif low <= _POSSIBLY_QUADRATIC and high >= max(_NEVER_QUADRATIC, 100 * low):
        quadratic = smaller
    else:
        return None
    fixed = values[1 - quadratic]
    if ((values[quadratic] > fixed) & (fixed > 0)).any():
        return None
    return [_QUADRATIC if index == quadratic else _FIXED for index in range(len(letters))]


def _sizes(values: list[Any]) -> Floats:
    return np.array([min(abs(value), 1e15) if isinstance(value, float) else 0.0 for value in values])
