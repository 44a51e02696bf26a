"""Reading a pglib-uc file."""

from collections.abc import Callable, Mapping
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.json_text import unknown_keys
from fastucp.formats.pglib.generators import unit_from_generator
from fastucp.formats.remarks import Remarks
from fastucp.model.case import Case
from fastucp.model.fields import BadValue, is_list, megawatts, non_negative, number, series, shown
from fastucp.model.limits import require_size
from fastucp.model.renewable import Renewable

_Cleaners = Mapping[str, Callable[[Any], Any]]


def is_pglib(content: Any) -> bool:
    telling = {"thermal_generators", "renewable_generators", "time_periods"}
    return isinstance(content, dict) and "units" not in content and not telling.isdisjoint(content)


def case_from_pglib(content: dict[str, Any], name: str) -> Case:
    """Build a case, or raise with every problem. A notice names each departure from the reference model."""
    problems: list[str] = []
    remarks = Remarks()
    periods = len(content["demand"]) if isinstance(content.get("demand"), list) else None

    def hourly(value: Any) -> Any:
        if not is_list(value):
            raise BadValue(f"must be a list with one value a period, not {shown(value)}")
        if periods is not None and len(value) != periods:
            raise BadValue(f"has {len(value)} values, but demand has {periods} periods")
        return series(value)

    def period_count(value: Any) -> None:
        if value is not None and periods is not None and number(value) != periods:
            raise BadValue(f"is {value}, but demand has {periods} values")

    system_keys: _Cleaners = {
        "time_periods": period_count,
        "demand": hourly,
        "reserves": lambda value: (0.0,) * (periods or 0) if value is None else hourly(value),
        "thermal_generators": _by_name,
        "renewable_generators": lambda value: {} if value in (None, {}, []) else _by_name(value),
    }
    system = _read(content, system_keys, "", problems)
    thermal, renewable = system.get("thermal_generators", {}), system.get("renewable_generators", {})
    require_size(len(thermal) + len(renewable), periods or 0)
    holds_reserve = any(system.get("reserves", ()))

    def unit(key: str, values: dict[str, Any]) -> Any:
        return unit_from_generator(key, values, holds_reserve, remarks)

    def source(key: str, values: dict[str, Any]) -> Any:
        return Renewable(key, p_min=values["power_output_minimum"], p_max=values["power_output_maximum"])

    source_keys = {"power_output_minimum": hourly, "power_output_maximum": hourly}
    units = _members(thermal, "thermal generator", _GENERATOR_KEYS, unit, problems)
    sources = _members(renewable, "renewable generator", source_keys, source, problems)
    if problems:
        raise InputError(*problems)
    case = Case(
        name=name,
        demand=system["demand"],
        reserve=system["reserves"],
        reserve_rule="ramp_limited",
        units=units,
        renewables=sources,
    )
    remarks.notify()
    return case


def _read(entry: dict[str, Any], cleaners: _Cleaners, place: str, problems: list[str]) -> dict[str, Any]:
    """The keys that hold a sound value."""
    problems += unknown_keys(entry, [*cleaners, "name"], place and f"{place}: ")
    values = {}
    for key, clean in cleaners.items():
        try:
            values[key] = clean(entry.get(key))
        except BadValue as fault:
            problems.append(f"{place and f'{place}, '}{key}: {fault if key in entry else 'is required'}")
    return values


def _members(
    entries: dict[str, Any],
    label: str,
    cleaners: _Cleaners,
    build: Callable[[str, dict[str, Any]], Any],
    problems: list[str],
) -> list[Any]:
    members = []
    for name, entry in entries.items():
        place = f"{label} {shown(name)}"
        if not isinstance(entry, dict):
            problems.append(f"{place}: must be an object, not {shown(entry)}")
        elif len(values := _read(entry, cleaners, place, problems)) == len(cleaners):
            try:
                members.append(build(name, values))
            except InputError as error:
                problems += error.problems
    return members


def _by_name(value: Any) -> dict[str, Any]:
    if not value or not isinstance(value, dict):
        raise BadValue(f"must be an object from each name to its generator, not {shown(value)}")
    return value


def _flag(value: Any) -> bool:
    if value not in (0, 1):
        raise BadValue(f"must be 0 or 1, not {shown(value)}")
    return bool(value)


def _costs_by(key: str) -> Callable[[Any], list[tuple[float, float]]]:
    keys = {key, "cost"}

    def clean(value: Any) -> list[tuple[float, float]]:
        entries: list[Any] = value if value and isinstance(value, list) else [None]
        if not all(isinstance(entry, dict) and entry.keys() == keys for entry in entries):
            raise BadValue(f"must be a list of objects with {key} and cost, not {shown(value)}")
        return [(non_negative(entry[key]), number(entry["cost"])) for entry in entries]

    return clean


_GENERATOR_KEYS: _Cleaners = {
    "must_run": _flag,
    "power_output_minimum": megawatts,
    "power_output_maximum": megawatts,
    "ramp_up_limit": non_negative,
    "ramp_down_limit": non_negative,
    "ramp_startup_limit": non_negative,
    "ramp_shutdown_limit": non_negative,
    "time_up_minimum": non_negative,
    "time_down_minimum": non_negative,
    "power_output_t0": megawatts,
    "unit_on_t0": _flag,
    "time_up_t0": non_negative,
    "time_down_t0": non_negative,
    "startup": _costs_by("lag"),
    "piecewise_production": _costs_by("mw"),
}
