"""A unit commitment problem: a fleet, and the demand and reserve that it must meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from operator import attrgetter
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, notify
from fastucp.model.changes import fields_without, require_members, scaled_buses
from fastucp.model.consistency import (
    AT_A_BUS,
    LISTS,
    MARKET_LISTS,
    broken_references,
    repeated_names,
    wrong_lengths,
)
from fastucp.model.features import format_version
from fastucp.model.fields import (
    BadValue,
    argument,
    clean_fields,
    is_list,
    names,
    non_negative,
    number,
    series,
    shown,
    suggestion,
    text,
)
from fastucp.model.flexible_load import FlexibleLoad
from fastucp.model.groups import Crew, ReserveZone
from fastucp.model.indexed import Clock, clock_of
from fastucp.model.limits import require_size
from fastucp.model.linear_rules import Budget, Constraint
from fastucp.model.mappings import NOTHING
from fastucp.model.market_changes import markets_on_one_bus, note_overruled
from fastucp.model.market_faults import market_faults
from fastucp.model.member import Member
from fastucp.model.network import SYSTEM_BUS, Bus, Line, Link
from fastucp.model.product import ReserveProduct
from fastucp.model.quantities import clean_commodity_prices
from fastucp.model.renewable import Renewable
from fastucp.model.scenario import Scenario, build_scenario_cases
from fastucp.model.stamps import clean_start
from fastucp.model.storage import Storage
from fastucp.model.unit import Unit
from fastucp.model.wording import counted

if TYPE_CHECKING:
    from fastucp.model.result import Result

RESERVE_RULES = ("capacity", "ramp_limited")
CASE_FORMAT = "fastucp-case"
CASE_VERSION = 3  # the newest; a case is written in the oldest that holds it
ALL_LISTS = LISTS | MARKET_LISTS | {"scenarios": Scenario}
_NOT_GIVEN = float("1")  # an hour, which the times of a pandas Series may overrule


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Case:
    """A validated, immutable case. docs/model.md defines each field.

    `demand` and `reserve` are kept as read-only arrays with one value a period. With `buses`,
    `demand` is left out, and becomes their sum. A pandas Series of demand that is indexed by time
    gives `period_hours` and `start`, where those are left out.
    """

    name: str = "case"
    period_hours: float = _NOT_GIVEN
    demand: Any = None
    reserve: Any = 0.0
    reserve_rule: str = "capacity"
    units: Sequence[Unit]
    renewables: Sequence[Renewable] = ()
    shed_cost: float | None = None
    surplus_cost: float | None = None
    reserve_shortfall_cost: float | None = None
    start: Any = None
    storage: Sequence[Storage] = ()
    flexible_loads: Sequence[FlexibleLoad] = ()
    reserve_zones: Sequence[ReserveZone] = ()
    crews: Sequence[Crew] = ()
    buses: Sequence[Bus] = ()
    lines: Sequence[Line] = ()
    contingencies: Sequence[str] = ()
    links: Sequence[Link] = ()
    commodity_prices: Mapping[str, Any] = NOTHING
    reserve_products: Sequence[ReserveProduct] = ()
    constraints: Sequence[Constraint] = ()
    budgets: Sequence[Budget] = ()
    scenarios: Sequence[Scenario] = ()

    def __post_init__(self) -> None:
        clock = clock_of(self.demand)
        faults = clean_fields(self, _CLEANERS)
        if not faults and (clock := clock or next((bus.clock for bus in self.buses if bus.clock), None)):
            faults = self._follow(clock)
        periods = 0 if faults.keys() & {"demand", "buses"} else self._count_periods(faults)
        problems = [f"{key}: {why}" for key, why in faults.items()]
        if not faults.keys() & {*ALL_LISTS, "contingencies"}:
            problems += repeated_names(self)
            if periods:
                require_size(sum(len(getattr(self, key)) for key in LISTS), periods)
                problems += wrong_lengths(self, periods)
            problems += broken_references(self)
            if periods and not faults:
                problems += market_faults(self, periods)
        if problems:
            raise InputError(*problems)
        if self.buses:
            self._sum_demand(periods)
        self._freeze_series()
        if self.scenarios:
            self.__dict__["_scenario_cases"] = build_scenario_cases(self)

    def _follow(self, clock: Clock) -> dict[str, str]:
        """Take `period_hours` and `start` from the demand's times, and return the faults."""
        if self.period_hours is _NOT_GIVEN:
            if clock.fault:
                return {"demand": f"{clock.fault}; mend them, or give period_hours to pass over the times"}
            self.__dict__["period_hours"] = clock.hours
        elif clock.hours and abs(clock.hours / self.period_hours - 1) > 1e-3:
            notify(f"the demand's times step by {clock.hours:g} h, but period_hours is {self.period_hours:g}")
            return {}
        self.__dict__["start"] = self.start or clock.start
        return clean_fields(self, {key: _CLEANERS[key] for key in ("period_hours", "start")})

    def _count_periods(self, faults: dict[str, str]) -> int:
        """0, with a fault, if no list of demand tells."""
        demands = [bus.demand for bus in self.buses] or [self.demand]
        periods = next((len(demand) for demand in demands if isinstance(demand, tuple) and demand), 0)
        if not periods and self.buses:
            faults["buses"] = "the demand of at least one must be a list with one value a period"
        elif not periods:
            faults["demand"] = "is required"
        return periods

    def _sum_demand(self, periods: int) -> None:
        total = series_table(self.buses, "demand", periods).sum(axis=0)
        given = total if self.demand is None else self.demand
        if len(given) != periods or not np.allclose(given, total, rtol=1e-9, atol=1e-6):
            raise InputError("demand: is not the sum over the buses; leave it out where there are buses")
        self.__dict__["demand"] = total

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copying and pickling make arrays writable again."""
        self.__dict__.update(state)
        self._freeze_series()

    def _freeze_series(self) -> None:
        for key in ("demand", "reserve"):
            values = np.full(self.periods, getattr(self, key), dtype=np.float64)
            values.flags.writeable = False
            self.__dict__[key] = values

    @property
    def periods(self) -> int:
        return len(self.demand)

    @property
    def bus_names(self) -> list[str]:
        """The rows of a result's arrays by bus: "system" alone if the case lists no buses."""
        return [bus.name for bus in self.buses] or [SYSTEM_BUS]

    def scenario(self, name: str) -> "Case":
        """The case as it is in one of its scenarios: an ordinary case, with no scenarios of its own."""
        cases: dict[str, Case] = self.__dict__.get("_scenario_cases", {})
        if not isinstance(name, str) or name not in cases:
            raise InputError(f"case {self.name!r} has no scenario {shown(name)}{suggestion(name, cases)}")
        return cases[name]

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, such as `case.replace(demand=1.05 * case.demand)`.

        On a network, a new `demand` scales the buses so that each keeps its share in each period.
        A reserve that was given as a percentage follows the new demand.
        """
        current = {f.name: getattr(self, f.name) for f in fields(self)} | {"reserve": _compact(self.reserve)}
        for key in changes.keys() - current.keys():
            raise InputError(f"a case has no field {key!r}{suggestion(key, current)}")
        note_overruled(self, changes)
        if changes.get("buses", self.buses):
            current["demand"] = None
        if clock := clock_of(changes.get("demand")):
            current["start"] = None
            current["period_hours"] = None if clock.hours or clock.fault else self.period_hours
        if self.buses and changes.get("demand") is not None and "buses" not in changes:
            changes["buses"] = scaled_buses(self, argument("demand", changes["demand"], _demand))
        percentage = None if "reserve" in changes else self.__dict__.get("_percentage")
        if percentage and changes.keys() & {"demand", "buses"}:
            rule, cap = percentage
            current["reserve"] = 0.0  # the old MW may be of another length
            case = type(self)(**(current | changes)).with_reserve(rule, cap=cap)
        else:
            case = type(self)(**(current | changes))
            case.__dict__["_percentage"] = percentage
        case.__dict__["_hours_cut_off"] = self.__dict__.get("_hours_cut_off", 0.0)
        return case

    def without(self, *names: str) -> Self:
        """A copy with the named units, renewables, stores, flexible loads, lines or links taken out.

        A reserve product, a constraint or a budget may be named too. A name that a unit or renewable has
        means only that.
        """
        return self.replace(**fields_without(self, names))

    def single_bus(self) -> Self:
        """A copy with everything at one bus, and so with no lines, links or congestion."""
        if not self.buses:
            return self
        moved = {key: [member.replace(bus=None) for member in getattr(self, key)] for key in AT_A_BUS}
        return self.replace(
            **moved, **markets_on_one_bus(self), buses=(), lines=(), links=(), contingencies=()
        )

    def slice(self, first: int, end: int | None = None, *, after: "Result | None" = None) -> "Case":
        """The periods from `first` up to `end`, counted from 0, as a case of their own.

        It begins in this case's initial state, or in the one that `after` leaves just before `first`.
        That is a result for this case or for an earlier slice of it.
        """
        from fastucp.model.slicing import slice_case

        return slice_case(self, first, end, after)

    def with_unit(self, name: str, /, **changes: Any) -> Self:
        """A copy with some fields of one unit changed, such as `case.with_unit("G3", status=1)`."""
        require_members(self, [name], self.units)
        return self.replace(units=[u.replace(**changes) if u.name == name else u for u in self.units])

    def with_reserve(self, rule: Any, *, cap: bool = False) -> Self:
        """A copy with another reserve: MW (a number or a series), "10%", "10%peak" or "largest-unit".

        `cap` lowers it to what the fleet can hold, with a notice that names the periods.
        """
        from fastucp.model.reserve import capped_reserve, reserve_by_rule

        case = self.replace(reserve=reserve_by_rule(self, rule))
        if cap:
            case = case.replace(reserve=capped_reserve(case))
        case.__dict__["_percentage"] = (rule, cap) if isinstance(rule, str) and "%" in rule else None
        return case

    def with_scenarios(self, tables: Any, probabilities: Any = None, *, encoding: str | None = None) -> Self:
        """A copy whose scenarios are the columns of a table of demand: a path, text or a DataFrame.

        Other series go in a dict, as in `{"demand": table, "wind": table, "p_max:G1": table}`.
        `probabilities` is a list or a dict by name; without it, a row "probability" of a table gives them.
        """
        from fastucp.formats.tables.scenarios import scenarios_from_tables

        return self.replace(scenarios=scenarios_from_tables(self, tables, probabilities, encoding))

    def to_dict(self) -> dict[str, Any]:
        """The content of a case file."""
        content = {
            "format": CASE_FORMAT,
            "version": format_version(self),
            "name": self.name,
            "period_hours": self.period_hours,
            "demand": self.demand.tolist(),
            "reserve": _compact(self.reserve),
            "reserve_rule": self.reserve_rule,
        }
        if self.buses:
            del content["demand"]
        for key in ("shed_cost", "surplus_cost", "reserve_shortfall_cost", "start"):
            if getattr(self, key) is not None:
                content[key] = getattr(self, key)
        if self.commodity_prices:
            content["commodity_prices"] = _as_lists(self.commodity_prices)
        for key in ALL_LISTS:
            if members := getattr(self, key):
                content[key] = [_as_lists(member.to_dict()) for member in members]
        if self.contingencies:
            content["contingencies"] = list(self.contingencies)
        return content

    def save(self, path: str | PathLike[str], format: str | None = None) -> None:
        """Write the case, in the format that the extension names unless one is given.

        `format` is "json", "pglib", "csv", "tsv", "markdown" or "xlsx"; or "mps" or "lp", which write
        the whole MILP for another solver.
        """
        from fastucp.formats.cases import save_case

        save_case(self, path, format)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._meaning() == other._meaning()

    def _meaning(self) -> dict[str, Any]:
        """The content, with a renewable's constant series and its one number made the same."""
        content = self.to_dict()
        for source in content.get("renewables", ()):
            source.update({key: _compact(np.atleast_1d(source[key])) for key in ("p_min", "p_max")})
        return content

    def __hash__(self) -> int:
        return hash((self.name, len(self.units), self.periods))

    def __repr__(self) -> str:
        lists = ("units", "renewables", "storage", "buses", "lines", "links", *MARKET_LISTS, "scenarios")
        counts = [counted(len(found), found[0].LABEL) for key in lists if (found := getattr(self, key))]
        return (
            f"<Case {self.name!r}: {', '.join(counts)}, "
            f"{counted(self.periods, 'period')} of {self.period_hours:g} h, peak {self.demand.max():,.0f} MW>"
        )


def series_table(members: Sequence[Member], key: str, periods: int) -> Floats:
    """One series field of every member, as (members, periods). None becomes NaN."""
    values = list(map(attrgetter(key), members))
    table = np.empty((len(values), periods))
    if tuple not in map(type, values):
        table[:] = np.array(values, dtype=np.float64)[:, None]
        return table
    table[:] = np.array([None if type(v) is tuple else v for v in values], dtype=np.float64)[:, None]
    for row, value in enumerate(values):
        if type(value) is tuple:
            table[row] = value
    return table


def _compact(values: Floats) -> Any:
    return float(values[0]) if (values == values[0]).all() else values.tolist()


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_lists(entry) for key, entry in value.items()}
    return [_as_lists(entry) for entry in value] if isinstance(value, tuple) else value


def _demand(value: Any) -> Any:
    if not is_list(value) or not (values := series(value)):
        raise BadValue(f"must be a list with one value a period, not {shown(value)}")
    return values


def _reserve_rule(value: Any) -> str:
    if not isinstance(value, str) or value not in RESERVE_RULES:
        raise BadValue(f"unknown rule {shown(value)}{suggestion(value, RESERVE_RULES)}")
    return value


def _members(value: Any, kind: type, least: int) -> tuple[Any, ...]:
    members = tuple(value) if is_list(value) else (None,)
    if not all(isinstance(member, kind) for member in members):
        raise BadValue(f"must be a list of fastucp.{kind.__name__}, not {shown(value)}")
    if len(members) < least:
        raise BadValue("must not be empty")
    return members


_CLEANERS: dict[str, Any] = {
    "name": text,
    "period_hours": lambda value: number(value, 1e-4, 1e4),
    "demand": _demand,
    "reserve": series,
    "reserve_rule": _reserve_rule,
    **{key: partial(_members, kind=kind, least=int(kind is Unit)) for key, kind in ALL_LISTS.items()},
    "shed_cost": non_negative,
    "surplus_cost": non_negative,
    "reserve_shortfall_cost": non_negative,
    "start": clean_start,
    "contingencies": names,
    "commodity_prices": clean_commodity_prices,
}
