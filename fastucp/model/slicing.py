"""A stretch of a case as a case of its own."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.model.accounts import Accounts
from fastucp.model.case import ALL_LISTS, Case
from fastucp.model.fields import argument, shown, whole_number
from fastucp.model.limits import MAX_MAGNITUDE
from fastucp.model.linear_rules import ALL, Budget
from fastucp.model.mappings import each_series
from fastucp.model.market_arrays import rule_arrays
from fastucp.model.market_names import owner_names
from fastucp.model.member import Member, highest
from fastucp.model.result import Result
from fastucp.model.rule_use import rule_use
from fastucp.model.stamps import period_start
from fastucp.model.state import UnitStates
from fastucp.model.storage import Storage


def cut(
    case: Case,
    first: int,
    end: int,
    unit_changes: Sequence[dict[str, Any]] = (),
    spent: dict[str, Floats] | None = None,
    **changes: Any,
) -> Case:
    """Periods `first` to `end`. What isn't a series stays as it is, unless `changes` replace it.

    `spent` has what each budget's terms came to in the periods just before `first`.
    """

    def part(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return values[first:end]

    fields: dict[str, Any] = {
        key: with_series(getattr(case, key), part)
        for key in ALL_LISTS.keys() - changes.keys() - {"units", "budgets"}
    }
    units = zip(case.units, unit_changes or [{}] * len(case.units), strict=True)
    fields["units"] = [unit.replace(**unit.changed_series(part) | own) for unit, own in units]
    fields["budgets"] = [
        share
        for budget in (() if "budgets" in changes else case.budgets)
        for share in _shares(case, budget, first, end, (spent or {}).get(budget.name, np.zeros(0)))
    ]
    return case.replace(
        **fields | changes,
        demand=None if case.buses else case.demand[first:end],
        reserve=case.reserve[first:end],
        commodity_prices=each_series(case.commodity_prices, part),
        start=period_start(case, first),
    )


def with_series(members: Iterable[Any], change: Callable[[Any], Any]) -> list[Any]:
    """The entries, with the change made to each series that is a list."""
    return [member.replace(**new) if (new := member.changed_series(change)) else member for member in members]


def slice_case(case: Case, first: Any, end: Any, after: Any) -> Case:
    first = argument("first", first, whole_number)
    end = case.periods if end is None else argument("end", end, whole_number)
    if not first < end <= case.periods:
        raise InputError(
            f"slice: needs 0 <= first < end <= {case.periods}, the case's periods, not {first} and {end}"
        )
    stores = with_series(case.storage, lambda values: values[first:end])
    if end < case.periods:
        stores = [store.replace(final_level=0.0) for store in stores]
    unit_changes: list[dict[str, Any]] = []
    spent = {}
    if after is not None and (passed := _periods_passed(case, first, after)):
        earlier = after.case
        rows = _rows_in(earlier.units, case.units)
        states = UnitStates.before(earlier).after(
            after.commitment[:, :passed], after.output[:, :passed], earlier.period_hours
        )
        unit_changes = UnitStates(states.hours[rows], states.output[rows]).fields()
        stores = [
            _store_after(store, earlier.storage[row], after.level[row], passed, end == case.periods)
            for store, row in zip(stores, _rows_in(earlier.storage, stores), strict=True)
        ]
        spent = _spent(case, after, passed)
    part = cut(case, first, end, unit_changes, spent, storage=stores)
    part.__dict__["_hours_cut_off"] = _hours_cut_off(case) + first * case.period_hours
    return part


def _hours_cut_off(case: Case) -> float:
    """How far into its whole case a slice begins, for cases that have no clock."""
    return float(case.__dict__.get("_hours_cut_off", 0.0))


def _periods_passed(case: Case, first: int, after: Any) -> int:
    """How many of the result's periods come before the slice."""
    if not isinstance(after, Result):
        raise InputError(f"after: must be a fastucp.Result, not {shown(after)}")
    if after.scenarios:
        raise InputError("after: each scenario leaves its own state; choose one with result.scenarios[name]")
    earlier = after.case
    hours = _hours_cut_off(case) - _hours_cut_off(earlier)
    if case.start and earlier.start:
        later, sooner = (datetime.fromisoformat(each.start) for each in (case, earlier))
        if bool(later.tzinfo) != bool(sooner.tzinfo):
            raise InputError("after: the start of one case has a time zone, and that of the other has none")
        hours = (later - sooner).total_seconds() / 3600
    passed = (hours + first * case.period_hours) / earlier.period_hours
    if not math.isclose(passed, round(passed), abs_tol=0.01) or not 0 <= round(passed) <= earlier.periods:
        raise InputError(
            f"after: none of the result's {earlier.periods} periods ends where period {first} begins, "
            "so it leaves no state to start from"
        )
    return round(passed)


def _rows_in(earlier: Sequence[Member], members: Sequence[Member]) -> list[int]:
    rows = {member.name: row for row, member in enumerate(earlier)}
    for member in members:
        if member.name not in rows:
            raise InputError(f"after: the result has no {member.LABEL} {shown(member.name)}")
    return [rows[member.name] for member in members]


def _store_after(store: Storage, earlier: Storage, levels: Floats, passed: int, is_last: bool) -> Storage:
    final = store.final_level
    if store.cyclic and is_last:  # back to where the cycle began
        began = float(levels[-1]) if earlier.cyclic else earlier.initial_level
        final = max(final, min(began, highest(store.level_max)))
    return starting_at(store, float(levels[passed - 1]), final_level=final)


def starting_at(store: Storage, level: float, **changes: Any) -> Storage:
    """The store from a level that a schedule left, which rounding may have put just past a limit."""
    most = store.level_max if isinstance(store.level_max, float) else math.inf
    return store.replace(cyclic=False, initial_level=min(max(level, 0.0), most), **changes)


def _spent(case: Case, after: Result, passed: int) -> dict[str, Floats]:
    if after.case.period_hours != case.period_hours:
        return {}
    names = {budget.name for budget in case.budgets}
    return {
        each.name: sums_by_period(after, each)[:passed] for each in after.case.budgets if each.name in names
    }


def sums_by_period(result: Result, budget: Budget) -> Floats:
    """What the budget's terms come to in each period."""
    case = result.case
    rule = rule_arrays(case, budget.replace(hours=case.period_hours, min=None, max=0.0))
    return rule_use(rule, Accounts(case, result).quantity).used


def _shares(case: Case, budget: Budget, first: int, end: int, spent: Floats) -> Iterator[Budget]:
    """A span that is cut short gets its share of what is left. Unknown spending counts as even."""
    size = budget.span_periods(case.periods, case.period_hours)
    spans = np.arange(first // size, -(-end // size))
    begins, ends = spans * size, np.minimum((spans + 1) * size, case.periods)
    known = min(len(spent), first - begins[0])
    limits = {}
    for key in ("min", "max"):
        if (given := getattr(budget, key)) is not None:
            whole = np.array(given)[spans] if type(given) is tuple else np.full(len(spans), given)
            left = whole.copy()
            left[0] -= whole[0] * (first - begins[0] - known) / (ends[0] - begins[0])
            left[0] -= spent[len(spent) - known :].sum()
            opens = np.maximum(begins, first)
            share = left * ((np.minimum(ends, end) - opens) / (ends - opens))
            limits[key] = np.where(np.abs(whole) < MAX_MAGNITUDE, share, whole).tolist()
    if begins[0] == first or len(spans) == 1:
        in_part = budget.changed_series(lambda values: values[first:end])
        compact = {key: values[0] if len(set(values)) == 1 else values for key, values in limits.items()}
        yield budget.replace(**in_part | compact)
        return
    # Spans count from period 1, so those that now begin elsewhere each become a budget.
    for at, span in enumerate(spans.tolist()):
        own = {key: values[at] for key, values in limits.items()}
        one = within_periods(case, budget, first, end, slice(span * size, (span + 1) * size))
        yield one.replace(name=f"{budget.name}, span {span + 1}", **own)


def within_periods(case: Case, budget: Budget, first: int, end: int, inside: slice) -> Budget:
    """For a case of periods `first` to `end`: the budget's terms as one span, which counts only `inside`.

    Its limits are still to be set.
    """
    terms = budget.changed_series(lambda values: values[first:end])["terms"]
    if inside.start > first or inside.stop < end:
        counts = (np.arange(first, end) >= inside.start) & (np.arange(first, end) < inside.stop)
        terms = {key: _weights(case, key, who, counts * 1.0) for key, who in terms.items()}
    limits: dict[str, Any] = {key: 0.0 for key in ("min", "max") if getattr(budget, key) is not None}
    return budget.replace(terms=terms, hours=None, **limits)


def _weights(case: Case, quantity: str, who: Any, factors: Floats) -> dict[str, Floats]:
    if not isinstance(who, dict):
        who = dict.fromkeys(owner_names(case, quantity) if who == ALL else who, 1.0)
    return {name: factors * weight for name, weight in who.items()}
