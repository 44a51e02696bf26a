"""The user's constraints and budgets as coupling rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.resources import FLEXIBLE_LOAD, LINK
from fastucp.kernels.rows import (
    BUDGET_ROW,
    CHARGE,
    CONSTRAINT_ROW,
    LEVEL,
    ON,
    OUTPUT,
    START,
    TERM,
    Rows,
    blank_rows,
)
from fastucp.model import market_arrays
from fastucp.model.case import Case
from fastucp.model.market_arrays import RuleArrays, Term, rule_arrays

if TYPE_CHECKING:
    from fastucp.solvers.problem.data import ProblemData

Rules = list[tuple[int, int, RuleArrays]]  # the kind of row, its owner, and the rule
Weights = tuple[Ints, Ints | int, Floats]  # resources, quantities, and (resources, 1 or periods)

_OF_UNITS = {"output": OUTPUT, "commitment": ON, "starts": START}
_OF_OFFERS = {"flexible_load": FLEXIBLE_LOAD, "link_flow": LINK}
_ROUNDING = 1e-13  # of the largest weight: what is left where the weights of several lines cancel


def rules_of(case: Case) -> Rules:
    lists = (CONSTRAINT_ROW, case.constraints), (BUDGET_ROW, case.budgets)
    return [(kind, k, rule_arrays(case, rule)) for kind, rules in lists for k, rule in enumerate(rules)]


def named_renewables(rules: Rules) -> set[int]:
    """These can't be merged with others of their bus."""
    terms = (term for _, _, rule in rules for term in rule.terms if term.quantity == "renewable_output")
    return {row for term in terms for row in term.rows.tolist()}


def rule_rows(rules: Rules, data: ProblemData, period_hours: float) -> list[Rows]:
    rows = []
    for kind, owner, rule in rules:
        constant = np.zeros(data.periods)
        parts = [part for term in rule.terms for part in _weights(term, data, period_hours, constant)]
        terms, weights = _summed(parts)
        scale = _scale(terms, weights, float(data.fleet.p_max.max()))
        floor = _spanning(terms, weights / scale, rule.edges)
        floor.table["kind"] = kind
        floor.table["owner"] = owner
        floor.table["scale"] = scale
        floor.table["penalty"] = rule.penalty * scale
        given = np.add.reduceat(constant, rule.edges[:-1])
        for direction, limit in ((1, rule.min), (-1, rule.max)):
            if np.isfinite(limit).any():
                side = Rows(floor.table.copy(), floor.terms.copy())
                side.terms["coefficient"] *= direction
                side.table["need"] = direction * (limit - given) / scale
                side.table["direction"] = direction
                rows.append(side.where(np.isfinite(limit)))
    return rows


def _weights(term: Term, data: ProblemData, period_hours: float, constant: Floats) -> Iterator[Weights]:
    """The term in the problem's own quantities. What no resource decides is added to `constant`."""
    name, rows, weights = term
    if (weights == weights[:, :1]).all():
        weights = weights[:, :1]
    if name in _OF_UNITS:
        yield rows, _OF_UNITS[name], weights
    elif name in _OF_OFFERS:
        yield data.first_offer + np.flatnonzero(data.offer_kinds == _OF_OFFERS[name])[rows], OUTPUT, weights
    elif name == "renewable_output":
        yield data.renewable_resource[rows], OUTPUT, weights
    elif name == market_arrays.AWARD:
        sources = np.array([(each.resource, each.quantity) for each in data.award_sources])[rows]
        yield sources[:, 0], sources[:, 1], weights
    elif name == "line_flow":
        assert data.network
        factors, constants = map(np.array, zip(*map(data.network.flow_terms, rows.tolist()), strict=True))
        constant += (weights * constants).sum(axis=0)
        yield np.arange(data.resources), OUTPUT, factors.T @ weights
    elif name == "level":
        yield data.first_store + rows, LEVEL, weights * period_hours
    else:
        yield data.first_store + rows, CHARGE, weights
        if name == "discharge":
            yield data.first_store + rows, OUTPUT, weights


def _summed(parts: Sequence[Weights]) -> tuple[Records, Floats]:
    """One term for each resource and quantity, and its weights."""
    width = max((weights.shape[1] for _, _, weights in parts), default=1)
    keys = np.concatenate(
        [np.zeros(0, np.int64), *(resources << 20 | quantity for resources, quantity, _ in parts)]
    )
    distinct, place = np.unique(keys, return_inverse=True)
    total = np.zeros((len(distinct), width))
    tables = [np.broadcast_to(weights, (len(weights), width)) for _, _, weights in parts]
    np.add.at(total, place, np.concatenate([total[:0], *tables]))
    total[np.abs(total) < _ROUNDING * np.abs(total).max(initial=0.0)] = 0.0
    terms = np.zeros(len(distinct), TERM)
    terms["resource"], terms["quantity"] = np.divmod(distinct, 1 << 20)
    used = total.any(axis=1)
    return terms[used], total[used]


def _scale(terms: Records, weights: Floats, largest_unit: float) -> float:
    """The most that one MW adds to the row, where a state counts as the largest unit's MW."""
    megawatts = np.where(np.isin(terms["quantity"], (ON, START)), largest_unit or 1.0, 1.0)
    return float((np.abs(weights).max(axis=1) / megawatts).max(initial=0.0)) or 1.0


def _spanning(terms: Records, weights: Floats, edges: Ints) -> Rows:
    """A row for each span. Where the weights never change, all rows share the terms of the first."""
    table = blank_rows(len(edges) - 1)
    table["period"] = edges[:-1]
    table["span"] = span = np.diff(edges)
    is_steady = weights.shape[1] == 1
    listed = span[0] if is_steady else edges[-1]
    each = np.tile(terms, listed)
    each["coefficient"] = np.broadcast_to(weights, (len(terms), listed)).T.ravel()
    each["offset"] = np.repeat(np.arange(listed) % span[0], len(terms))
    table["first_term"] = 0 if is_steady else edges[:-1] * len(terms)
    table["end_term"] = table["first_term"] + span * len(terms)
    return Rows(table, each)
