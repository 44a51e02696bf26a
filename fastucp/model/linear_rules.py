"""The user's own linear rules: constraints, which hold in each period, and budgets, which span many."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from fastucp.model.fields import (
    BadValue,
    is_list,
    names,
    non_negative,
    number,
    positive,
    price_series,
    series,
    shown,
    text,
)
from fastucp.model.limits import MAX_MAGNITUDE
from fastucp.model.mappings import Frozen, by_name, each_series, is_by_name
from fastucp.model.member import Cleaners, Faults, Member

ALL = "all"


def _who(value: Any) -> Any:
    if isinstance(value, str) and value == ALL:
        return ALL
    if is_by_name(value):
        return by_name(value, price_series, "name to weight")
    if not is_list(value):
        raise BadValue(f'must be "all", a list of names or an object from name to weight, not {shown(value)}')
    return names(value)


def _terms(value: Any) -> Frozen:
    if not (terms := by_name(value, _who, 'quantity to names, such as {"output": "all"}')):
        raise BadValue("must name at least one quantity")
    return terms


def _limits(value: Any, sign: int) -> Any:
    """JSON has no infinity, so in a list the largest number stands for no limit."""

    def is_absent(entry: Any) -> bool:
        return entry is None or (isinstance(entry, float) and entry == sign * math.inf)

    if is_absent(value):
        return None
    return series(value, lambda entry: sign * MAX_MAGNITUDE if is_absent(entry) else number(entry))


@dataclass(frozen=True, repr=False)
class LinearRule(Member):
    """A weighted sum that stays from `min` to `max`, or pays `penalty` for each unit outside them."""

    _: KW_ONLY
    terms: Mapping[str, Any]
    min: Any = None
    max: Any = None
    penalty: float | None = None

    STEP: ClassVar[str]  # what each of its limits holds for
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "terms": _terms,
        "min": partial(_limits, sign=-1),
        "max": partial(_limits, sign=1),
        "penalty": non_negative,
    }

    def _contradictions(self, unreadable: set[str]) -> Faults:
        if unreadable & {"min", "max"}:
            return
        if self.min is None and self.max is None:
            yield "max", "give min, max or both"
        elif self.min is not None and self.max is not None:
            lengths = {len(limit) for limit in (self.min, self.max) if type(limit) is tuple}
            for step in np.flatnonzero(np.greater(self.min, self.max))[:1] if len(lengths) < 2 else ():
                yield "max", "is under min" + f" in {self.STEP} {step + 1}" * len(lengths)

    def listed_series(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        yield from super().listed_series()
        for quantity, who in self.terms.items():
            for name, weight in who.items() if isinstance(who, dict) else ():
                if type(weight) is tuple:
                    yield f"terms, {quantity} of {shown(name)}", weight

    def changed_series(self, change: Callable[[tuple[Any, ...]], Any]) -> dict[str, Any]:
        weighted = {key: each_series(who, change) for key, who in self.terms.items() if isinstance(who, dict)}
        return super().changed_series(change) | {"terms": {**self.terms, **weighted}}

    def _summary(self) -> str:
        return f"on {', '.join(self.terms)}"


@dataclass(frozen=True, repr=False)
class Constraint(LinearRule):
    """A rule for each period, such as an inertia floor. docs/markets.md defines each field.

    `terms` maps a quantity to "all", to a list of names, or to a mapping from name to weight.
    `min`, `max` and the weights are series, and `penalty` is per hour.
    """

    LABEL = "constraint"
    STEP = "period"
    SERIES = ("min", "max")


@dataclass(frozen=True, repr=False)
class Budget(LinearRule):
    """A rule for the sum over each span of `hours`, such as a CO2 cap. docs/markets.md defines each field.

    With no `hours` it spans the whole horizon. `min` and `max` are one number, or one for each span.
    """

    _: KW_ONLY
    hours: float | None = None

    LABEL = "budget"
    STEP = "span"
    CLEANERS: ClassVar[Cleaners] = {**LinearRule.CLEANERS, "hours": positive}

    def _contradictions(self, unreadable: set[str]) -> Faults:
        yield from super()._contradictions(unreadable)
        if "terms" not in unreadable and "level" in self.terms:
            yield "terms", "a store's level can't be added up over time; limit it with a constraint"

    def span_periods(self, periods: int, period_hours: float) -> int:
        """How many periods each span has, but perhaps the last."""
        return periods if self.hours is None else min(max(round(self.hours / period_hours), 1), periods)
