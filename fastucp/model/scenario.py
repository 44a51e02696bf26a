"""One of several futures: the case with some of its series replaced."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.model.consistency import LISTS, MARKET_LISTS, wrong_length
from fastucp.model.fields import BadValue, number, series, shown, suggestion, text
from fastucp.model.mappings import NOTHING, Frozen, by_name, each_series, known_keys
from fastucp.model.market_faults import member_faults, place_of, strangers
from fastucp.model.market_names import commodity_names
from fastucp.model.member import Cleaners, Member
from fastucp.model.quantities import clean_commodity_prices
from fastucp.model.wording import counted

if TYPE_CHECKING:
    from fastucp.model.case import Case
    from fastucp.model.result import Result

_KINDS = {key: kind for key, kind in (LISTS | MARKET_LISTS).items() if kind.SERIES}
_OWN_SERIES = {"demand": series, "reserve": series, "commodity_prices": clean_commodity_prices}
_PROBABILITY_TOLERANCE = 1e-5  # lets thirds be written as 0.333333
_MOST_PROBLEMS = 100


def _probability(value: Any) -> float:
    if (share := number(value, 0.0)) > 1:
        raise BadValue(f"must be a share of at most 1, such as 0.2 for 20%, not {shown(value)}")
    if share == 0:
        raise BadValue("must be positive; give a small one to a scenario that is only to be withstood")
    return share


def _not_a_series(key: object, known: Any, series_keys: Any) -> BadValue:
    if key in known:
        return BadValue(f"{key} is not a series, and a scenario can only change {', '.join(series_keys)}")
    return BadValue(f"unknown key {shown(key)}{suggestion(key, series_keys)}")


def _entry_changes(value: Any, kind: type[Member]) -> Frozen:
    if not isinstance(value, Mapping):
        raise BadValue(f'must be an object such as {{"{kind.SERIES[0]}": [...]}}, not {shown(value)}')
    for key in value:
        if key not in kind.SERIES:
            raise _not_a_series(key, kind.CLEANERS, kind.SERIES)
    given = {key: series for key, series in value.items() if series is not None}
    return Frozen(dict.fromkeys(value) | known_keys(given, kind.CLEANERS))  # None is the default


_CHANGES: dict[str, Callable[[Any], Any]] = _OWN_SERIES | {
    key: partial(by_name, clean=partial(_entry_changes, kind=kind), shape=f"a {kind.LABEL}'s name to changes")
    for key, kind in _KINDS.items()
}


def _changes(value: Any) -> Frozen:
    from fastucp.model.case import Case

    if not isinstance(value, Mapping):
        raise BadValue(f'must be an object such as {{"demand": [...]}}, not {shown(value)}')
    for key in value:
        if key not in _CHANGES:
            raise _not_a_series(key, Case.__dataclass_fields__, _CHANGES)
    return Frozen({key: change for key, change in known_keys(value, _CHANGES).items() if change != {}})


@dataclass(frozen=True, repr=False)
class Scenario(Member):
    """A future, with its `probability` (default: an equal share). docs/scenarios.md has the rules.

    `changes` replaces series of the case: its own by key, and those in a list by the entry's name, as in
    `{"demand": [...], "renewables": {"wind": {"p_max": [...]}}}`.
    """

    _: KW_ONLY
    probability: float | None = None
    changes: Mapping[str, Any] = NOTHING

    LABEL = "scenario"
    CLEANERS: ClassVar[Cleaners] = {"name": text, "probability": _probability, "changes": _changes}

    def changed_series(self, change: Callable[[tuple[Any, ...]], Any]) -> dict[str, Any]:
        return {"changes": each_series(self.changes, change)}

    def _summary(self) -> str:
        return f"changes {', '.join(self.changes) or 'nothing'}"


def probabilities(case: Case) -> Floats:
    return np.array([scenario.probability or 1 / len(case.scenarios) for scenario in case.scenarios])


def expected(shares: Floats, values: Sequence[Any]) -> Any:
    """The mean of one array for each scenario, or of one mapping or record of arrays. None if any is None."""
    if any(value is None for value in values):
        return None
    if isinstance(values[0], Mapping):
        keys = dict.fromkeys(key for value in values for key in value)
        return {key: expected(shares, [value.get(key, 0.0) for value in values]) for key in keys}
    if isinstance(values[0], tuple):
        return type(values[0])(*(expected(shares, parts) for parts in zip(*values, strict=True)))
    return sum(share * value for share, value in zip(shares.tolist(), values, strict=True))


def how_to_pick(result: Result) -> str:
    return f"pick one, as in result.scenarios[{next(iter(result.scenarios))!r}]"


def require_one_schedule(result: Result, who: str) -> None:
    if result.scenarios:
        has = counted(len(result.scenarios), "scenario")
        raise InputError(f"{who} takes one schedule, and this result has {has}; {how_to_pick(result)}")


def scenario_cases(case: Case) -> list[Case]:
    """Each scenario's case, in order. They were built with the case, and share what they don't change."""
    return [case.scenario(scenario.name) for scenario in case.scenarios]


def with_scenario_cases(case: Case, cases: Sequence[Case]) -> Case:
    """The case's scenarios as these cases, which may differ in more than series, as in their first state.

    It can be solved, but neither saved nor changed.
    """
    scenarios = tuple(Scenario(each.name, probability=each.probability) for each in case.scenarios)
    own_cases = {each.name: own for each, own in zip(scenarios, cases, strict=True)}
    joined = copy.copy(cases[0])
    vars(joined).update(scenarios=scenarios, _scenario_cases=own_cases)
    return joined


def build_scenario_cases(case: Case) -> dict[str, Case]:
    """Only what a scenario changes is checked again, as the rest of the case is known to be sound."""
    problems = list(_probability_faults(case))
    rows = {key: {member.name: row for row, member in enumerate(getattr(case, key))} for key in _KINDS}
    cases = {}
    for scenario in case.scenarios:
        try:
            cases[scenario.name] = _changed_case(case, scenario.changes, rows)
        except InputError as error:
            problems += [f"{place_of(scenario)}, {problem}" for problem in error.problems]
        if len(problems) >= _MOST_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)
    return cases


def _probability_faults(case: Case) -> Iterator[str]:
    total = math.fsum(probabilities(case))
    if abs(total - 1) > _PROBABILITY_TOLERANCE:
        why = ""
        if any(scenario.probability is None for scenario in case.scenarios):
            why = f", as one that is left out counts as 1/{len(case.scenarios)}; give all of them, or none"
        yield f"scenarios: the probabilities sum to {total:.6g}, not 1{why}"


def _changed_case(case: Case, changes: Mapping[str, Any], rows: dict[str, dict[str, int]]) -> Case:
    if problems := list(_own_faults(case, changes)):
        raise InputError(*problems)
    values = {key: value for key, value in vars(case).items() if not key.startswith("_")}
    values["scenarios"] = ()
    for key, change in changes.items():
        if key in _KINDS:
            values[key] = _changed_members(case, key, change, rows[key])
        elif key == "commodity_prices":
            values[key] = Frozen({**case.commodity_prices, **change})
        else:
            values[key] = np.full(case.periods, change)
    if changes.get("buses"):
        values["demand"] = sum(np.full(case.periods, bus.demand) for bus in values["buses"])
    changed = object.__new__(type(case))
    changed.__setstate__(values)
    return changed


def _own_faults(case: Case, changes: Mapping[str, Any]) -> Iterator[str]:
    if case.buses and "demand" in changes:
        example = f'{{"buses": {{"{case.buses[0].name}": {{"demand": [...]}}}}}}'
        yield f"demand: is the sum over the buses; change theirs, as in {example}"
    own = {key: changes.get(key) for key in ("demand", "reserve")}
    if prices := changes.get("commodity_prices"):
        yield from strangers("commodity_prices: no unit has a rate of", prices, commodity_names(case))
        own |= {f"commodity_prices, {shown(name)}": price for name, price in prices.items()}
    for key, values in own.items():
        if type(values) is tuple and len(values) != case.periods:
            yield f"{key}: {wrong_length(values, case.periods)}"


def _changed_members(case: Case, key: str, changes: Mapping[str, Any], rows: dict[str, int]) -> Any:
    if not changes.keys() <= rows.keys():
        raise InputError(*strangers(f"{key}: the case has no {_KINDS[key].LABEL}", changes, rows))
    members = list(getattr(case, key))
    for name, change in changes.items():
        if key == "units" and type(change.get("p_max")) is float:
            change = {**change, "p_max": (change["p_max"],) * case.periods}  # only a list may be an outage
        member = members[rows[name]] = members[rows[name]].replace(**change)
        if faults := list(member_faults(case, member, case.periods)):
            raise InputError(*(f"{place_of(member)}, {fault}" for fault in faults))
    return tuple(members)
