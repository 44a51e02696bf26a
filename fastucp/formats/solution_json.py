"""Reading the fastucp solution file. Keys that it doesn't know are passed over."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, labelled
from fastucp.formats.case_json import case_from_dict
from fastucp.formats.files import PathArgument, content_suffix, read_bytes
from fastucp.formats.json_text import parse_json, require_format
from fastucp.model.case import Case
from fastucp.model.expectation import joined_result
from fastucp.model.fields import BadValue, argument, is_list, number, series, shown, text, whole_number
from fastucp.model.mappings import by_name
from fastucp.model.market_content import NAMED_PRICES
from fastucp.model.result import (
    ROWS,
    SCHEDULE,
    SOLUTION_FORMAT,
    SOLUTION_VERSION,
    BindingLimit,
    Progress,
    Result,
    row_names,
)

# In the other arrays, a name that is left out stands for zeros.
_COMPLETE = ("commitment", "output", "renewable_output")


def load_result(case: Case, path: PathArgument) -> Result:
    """Read a JSON solution of `case`. It is not checked: `fastucp.check` does that."""
    content = read_bytes(path)
    if content_suffix(path) in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: only a JSON solution can be read back; write one with -o FILE.json")
    with labelled(path):
        return result_from_dict(case, parse_json(content))


def result_from_dict(case: Case, content: Any) -> Result:
    if not isinstance(content, Mapping):
        raise InputError(f"a solution is a JSON object, not {shown(content)}")
    require_format(dict(content), SOLUTION_FORMAT, SOLUTION_VERSION)
    problems: list[str] = []

    def read(key: str, clean: Any, required: bool = False) -> Any:
        if content.get(key) is None and not required:
            return None
        try:
            return argument(key, content.get(key), clean)
        except InputError as error:
            problems.extend(error.problems)

    def about() -> dict[str, Any]:
        return {
            "method": str(content.get("method") or "unknown"),
            "status": str(content.get("status") or "feasible"),
            "total_cost": read("total_cost", _any_number, required=True),
            "lower_bound": read("lower_bound", _any_number),
            "seconds": read("seconds", number) or 0.0,
            "history": read("history", _history) or (),
        }

    if case.scenarios or content.get("scenarios"):
        claims = about()
        if problems:
            raise InputError(*problems)
        return joined_result(case, _scenario_results(case, content.get("scenarios")), **claims)

    # Line flows and commodities are for the reader, and are worked out again.
    keys = [key for key in ROWS if key in SCHEDULE or (key == "bus_prices" and content.get(key))]
    tables = {key: _table(content, key, case, problems) for key in keys}
    commitment = tables.pop("commitment")
    values: dict[str, Any] = (
        tables
        | about()
        | {
            "prices": read("prices", lambda value: _row(value, case.periods)),
            "reserve_prices": read("reserve_prices", lambda value: _row(value, case.periods)),
            **{key: read(key, partial(_named_prices, case=case, key=key)) or {} for key in NAMED_PRICES},
            "awards": read("awards", lambda value: _awards(value, case)),
            "ant_costs": read("ant_costs", _ant_costs),
            "binding_limits": read("binding_limits", _binding_limits) or (),
        }
    )
    if problems:
        raise InputError(*problems)
    if content.get("day_ahead") is not None:
        values["day_ahead"] = _day_ahead(case, content)
    # Anything but 0 and 1 stays as it is, for the checker to name.
    on: Any = commitment.astype(np.int8) if np.isin(commitment, (0, 1)).all() else commitment
    return Result(case=case, commitment=on, **values)


def _day_ahead(actual: Case, content: Mapping[str, Any]) -> Result:
    with labelled("day_ahead_case"):
        case = case_from_dict(content.get("day_ahead_case"), actual.name)
        if actual.periods % case.periods or case.bus_names != actual.bus_names:
            raise InputError("its periods or its buses are not those of the case")
    with labelled("day_ahead"):
        return result_from_dict(case, content["day_ahead"])


def _scenario_results(case: Case, solutions: Any) -> list[Result]:
    names = [scenario.name for scenario in case.scenarios]
    if not isinstance(solutions, Mapping):
        raise InputError(
            f"scenarios: must be an object from each name to its solution, not {shown(solutions)}"
        )
    if not names:
        raise InputError(
            "scenarios: the case has none; load the one that has, and pick with result.scenarios[name]"
        )
    if strangers := [name for name in solutions if name not in names]:
        raise InputError(f"scenarios: the case has no {shown(strangers)}")
    if missing := [name for name in names if name not in solutions]:
        raise InputError(f"scenarios: no solution for {shown(missing)}")
    results = []
    for name in names:
        with labelled(f"scenario {shown(name)}"):
            results.append(result_from_dict(case.scenario(name), solutions[name]))
    return results


def _awards(value: Any, case: Case) -> Mapping[str, Any]:
    """A name that is no provider is the checker's to report."""
    by_provider = partial(by_name, clean=partial(_row, periods=case.periods), shape="provider to MW")
    awards = by_name(value, by_provider, "product to providers")
    if strangers := sorted(awards.keys() - {product.name for product in case.reserve_products}):
        raise BadValue(f"the case has no reserve product {shown(strangers)}")
    return awards


def _named_prices(value: Any, case: Case, key: str) -> dict[str, Floats]:
    """Prices for what the case lacks are passed over, so a schedule can be checked against other rules."""
    given = by_name(value, lambda row: row, "name to prices")
    prices = {}
    for member in getattr(case, NAMED_PRICES[key]):
        if member.name in given:
            try:
                row = given[member.name]
                prices[member.name] = _row(
                    row, len(row) if key == "budget_prices" and is_list(row) else case.periods
                )
            except BadValue as fault:
                raise BadValue(f"{shown(member.name)}: {fault}") from None
    return prices


def _any_number(value: Any) -> float:
    return number(value, -1e300, 1e300)


def _row(value: Any, periods: int) -> Floats:
    if not is_list(value):
        raise BadValue(f"must be a list with one value a period, not {shown(value)}")
    # A schedule that holds NaN is well formed and wrong, so the checker reports it.
    values = series(value, lambda entry: entry if type(entry) in (float, bool) else _any_number(entry))
    if len(values) != periods:
        raise BadValue(f"has {len(values)} values, but the case has {periods} periods")
    return np.array(values, dtype=np.float64)


def _table(content: Mapping[str, Any], key: str, case: Case, problems: list[str]) -> Floats:
    names = {name: row for row, name in enumerate(row_names(case, key))}
    periods = case.periods
    table = np.zeros((len(names), periods))
    rows = content.get(key)
    if rows is None and (not names or key not in _COMPLETE):
        return table
    if not isinstance(rows, Mapping):
        problems.append(f"{key}: must be an object from each name to its values, not {shown(rows)}")
        return table
    if strangers := [name for name in rows if name not in names]:
        problems.append(f"{key}: the case has no {shown(strangers)}")
    if key in _COMPLETE and (missing := [name for name in names if name not in rows]):
        problems.append(f"{key}: no values for {shown(missing)}")
    for name, row in names.items():
        try:
            table[row] = _row(rows[name], periods) if name in rows else 0.0
        except BadValue as fault:
            problems.append(f"{key} of {shown(name)}: {fault}")
    return table


def _history(value: Any) -> tuple[Progress, ...]:
    if not is_list(value) or not all(isinstance(step, Mapping) for step in value):
        raise BadValue(f"must be a list of objects, not {shown(value)}")
    return tuple(
        Progress(
            str(step.get("stage")),
            number(step.get("seconds")),
            *(None if step.get(key) is None else _any_number(step[key]) for key in ("cost", "lower_bound")),
        )
        for step in value
    )


def _binding_limits(value: Any) -> tuple[BindingLimit, ...]:
    if not is_list(value) or not all(isinstance(entry, Mapping) for entry in value):
        raise BadValue(f"must be a list of objects, not {shown(value)}")
    return tuple(
        BindingLimit(
            text(entry.get("line")),
            whole_number(entry.get("period"), 1),
            None if entry.get("contingency") is None else text(entry["contingency"]),
            *(_any_number(entry.get(key)) for key in ("flow", "limit", "shadow_price")),
        )
        for entry in value
    )


def _ant_costs(value: Any) -> Floats:
    return np.atleast_1d(series(value, lambda cost: math.inf if cost is None else _any_number(cost)))
