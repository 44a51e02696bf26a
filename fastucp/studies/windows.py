"""The windows of a rolling horizon."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.model.case import Case
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.linear_rules import Budget
from fastucp.model.market_arrays import RuleArrays, rule_arrays
from fastucp.model.member import highest
from fastucp.model.slicing import cut, within_periods
from fastucp.model.state import UnitStates
from fastucp.model.storage import Storage


def window_case(
    case: Case,
    first: int,
    end: int,
    commitment: Commitment,
    output: Floats,
    held: int = 0,
    budgets: Sequence[Budget] = (),
) -> Case:
    """Periods `first` to `end`, from the state that the schedule leaves.

    The first `held` periods keep the schedule's commitment. The stores' first and last levels are
    still the case's own, and `budgets` take the place of the case's.
    """
    changes = (
        UnitStates.before(case).after(commitment[:, :first], output[:, :first], case.period_hours).fields()
    )
    for unit, on, change in zip(case.units, commitment, changes, strict=True) if held else ():
        rest = (unit.status,) * (end - first - held)
        if isinstance(unit.status, tuple):
            rest = unit.status[first + held : end]
        change["status"] = (*on[first : first + held].tolist(), *rest)
    return cut(case, first, end, changes, budgets=budgets)


def window_from_any_state(case: Case, first: int, end: int) -> Case:
    """A case that allows all that these periods allow, whatever came before them.

    Each unit has long been on, at an unknown output. With no `min_down`, that covers having been off.
    """
    changes = [
        {"initial_hours": max(unit.min_up, 1.0), "initial_output": None, "min_down": 0.0}
        for unit in case.units
    ]
    part = cut(case, first, end, changes, budgets=list(_whole_spans(case, first, end)))
    return part.replace(
        storage=[_at_its_best(case, part, row) for row in range(len(case.storage))],
        constraints=[rule for rule in part.constraints if _holds_from_any_state(rule_arrays(part, rule))],
    )


def _whole_spans(case: Case, first: int, end: int) -> Iterator[Budget]:
    for budget in case.budgets:
        rule = rule_arrays(case, budget)
        for span, (begins, ends) in enumerate(pairwise(rule.edges.tolist())):
            if first <= begins and ends <= end and _holds_from_any_state(rule):
                one = within_periods(case, budget, first, end, slice(begins, ends))
                yield one.replace(
                    name=f"{budget.name}, span {span + 1}", min=[rule.min[span]], max=[rule.max[span]]
                )


def _holds_from_any_state(rule: RuleArrays) -> bool:
    """Not if it may be kept by a store's true level, or by a start that a unit long on can't make."""
    starts = [term.weights for term in rule.terms if term.quantity == "starts"]
    wants_starts = starts and (np.isfinite(rule.min).any() or any((weights < 0).any() for weights in starts))
    return not (wants_starts or any(term.quantity == "level" for term in rule.terms))


def _at_its_best(case: Case, part: Case, row: int) -> Storage:
    """A store that begins as full as it can ever be, and has room for whatever it takes."""
    whole = case.storage[row]
    fullest = max(highest(whole.level_max), whole.initial_level)
    room = min(2 * fullest + part.periods * part.period_hours * highest(whole.charge_max), MAX_MEGAWATTS)
    return part.storage[row].replace(cyclic=False, initial_level=fullest, final_level=0.0, level_max=room)
