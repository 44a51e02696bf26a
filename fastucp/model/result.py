"""A schedule with its cost and bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.errors import import_extra
from fastucp.model.accounts import MW_TOLERANCE, ROUNDING_MW, Accounts
from fastucp.model.balance import injections, mean_prices
from fastucp.model.case import Case, series_table
from fastucp.model.features import format_version
from fastucp.model.frame import result_frame
from fastucp.model.grid import Grid
from fastucp.model.hull_prices import HullPrices
from fastucp.model.market_arrays import awards_by_name, commodity_rates
from fastucp.model.market_content import market_content, scenario_content
from fastucp.model.scenario import expected, probabilities, require_one_schedule
from fastucp.model.settlement import Settlement
from fastucp.model.summary import Summary
from fastucp.model.timeline import Costs, Timeline
from fastucp.model.wording import counted

if TYPE_CHECKING:
    import pandas

Value = TypeVar("Value")

SOLUTION_FORMAT = "fastucp-solution"
SOLUTION_VERSION = 3  # the newest; a solution is written in the version of its case

# The arrays that make up a schedule, each with the list of the case that its rows follow.
SCHEDULE = {
    "commitment": "units",
    "output": "units",
    "renewable_output": "renewables",
    "shed": "buses",
    "surplus": "buses",
    "charge": "storage",
    "discharge": "storage",
    "level": "storage",
    "flexible_load": "flexible_loads",
    "link_flow": "links",
}
# Every array with named rows: a schedule, and what follows from it.
ROWS = SCHEDULE | {"line_flow": "lines", "bus_prices": "buses"}
_LEFT_OUT: Any = None  # such an array is filled in, so a finished result has no None there


def row_names(case: Case, key: str) -> list[str]:
    """The name of each row of a result's array."""
    if ROWS[key] == "buses":
        return case.bus_names
    return [member.name for member in getattr(case, ROWS[key])]


def array_shape(case: Case, key: str) -> tuple[int, int]:
    return max(len(getattr(case, ROWS[key])), int(ROWS[key] == "buses")), case.periods


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """(cost − bound) / |cost|; None where that has no finite value."""
    if cost is None or bound is None:
        return None
    if cost - bound <= 1e-9:
        return 0.0
    gap = (cost - bound) / abs(cost) if cost else math.inf
    return gap if math.isfinite(gap) else None


@dataclass(frozen=True)
class Progress:
    """Where a solve stands: what it is doing, and its best cost and bound so far."""

    stage: str
    seconds: float
    cost: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)


class BindingLimit(NamedTuple):
    """A line at its limit in a period (from 1), as it is or after the loss of the line `contingency`.

    `shadow_price` is what one more MW of limit would save, per MWh.
    """

    line: str
    period: int
    contingency: str | None
    flow: float
    limit: float
    shadow_price: float


def _derived(work_out: Callable[[Result], Value]) -> cached_property[Value]:
    """What follows from a schedule. With scenarios it is the expected value."""

    @wraps(work_out)
    def value(result: Result) -> Any:
        if not result.scenarios:
            return work_out(result)
        each = [getattr(own, work_out.__name__) for own in result.scenarios.values()]
        return expected(probabilities(result.case), each)

    return cached_property(value)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A schedule for `case`. Rows follow the order of its lists; columns are periods.

    `shed`, `surplus` and `bus_prices` have a row for each bus, or one if the case lists none.
    An array of MW or MWh that is left out is zeros, but `line_flow` is worked out.

    `prices` is each period's marginal price per MWh. `history` has an entry for each better
    schedule found. For `acs`, `ant_costs` is each ant's tour cost in order (inf for an ant that
    found no tour), and `best_costs` the best up to that ant.

    `awards` maps a product and then a provider to its MW; the prices of products, zones, constraints
    and budgets are by name too. `scenarios` maps each name to an ordinary result. Beside them, costs,
    MW and prices are expected values, and `commitment` is that of the likeliest scenario.
    """

    case: Case
    method: str
    status: str
    total_cost: float
    lower_bound: float | None
    seconds: float
    commitment: Commitment
    output: Floats
    renewable_output: Floats
    prices: Floats | None = None
    history: tuple[Progress, ...] = ()
    ant_costs: Floats | None = None
    shed: Floats = _LEFT_OUT
    surplus: Floats = _LEFT_OUT
    charge: Floats = _LEFT_OUT
    discharge: Floats = _LEFT_OUT
    level: Floats = _LEFT_OUT
    flexible_load: Floats = _LEFT_OUT
    link_flow: Floats = _LEFT_OUT
    line_flow: Floats = _LEFT_OUT
    bus_prices: Floats | None = None
    binding_limits: tuple[BindingLimit, ...] = ()
    awards: dict[str, dict[str, Floats]] = _LEFT_OUT
    product_prices: dict[str, Floats] = field(default_factory=dict)
    constraint_prices: dict[str, Floats] = field(default_factory=dict)
    budget_prices: dict[str, Floats] = field(default_factory=dict)
    reserve_prices: Floats | None = None
    zone_prices: dict[str, Floats] = field(default_factory=dict)
    scenarios: dict[str, Result] = field(default_factory=dict)
    day_ahead: Result | None = None  # of a simulation

    def __post_init__(self) -> None:
        case = self.case
        values = self.__dict__
        for key in SCHEDULE:
            if values[key] is None:
                values[key] = np.zeros(array_shape(case, key))
        values["awards"] = awards_by_name(case, self.awards)
        if self.line_flow is None:
            values["line_flow"] = self._line_flow()
        if not case.buses and self.prices is not None:
            values["bus_prices"] = np.asarray(self.prices)[None]
        elif case.buses and self.prices is None and self.bus_prices is not None:
            values["prices"] = mean_prices(case, self.bus_prices)

    def _line_flow(self) -> Floats:
        case = self.case
        # Arrays of the wrong shape are the checker's to name.
        if case.lines and all(getattr(self, key).shape == array_shape(case, key) for key in SCHEDULE):
            with np.errstate(over="ignore", invalid="ignore"):
                return Grid(case).line_flows(injections(case, self))
        return np.zeros(array_shape(case, "line_flow"))

    @property
    def gap(self) -> float | None:
        return relative_gap(self.total_cost, self.lower_bound)

    @property
    def best_costs(self) -> Floats | None:
        return None if self.ant_costs is None else np.minimum.accumulate(self.ant_costs)

    @_derived
    def costs(self) -> Costs:
        """The `running`, `startup` and `shutdown` cost of each unit in each period."""
        return Timeline(self.case, self.commitment, self.output).costs()

    @_derived
    def reserve(self) -> Floats:
        """The MW of reserve that each unit holds in each period, by the case's rule, beside its awards."""
        return self._accounts.reserve

    @cached_property
    def _accounts(self) -> Accounts:
        return Accounts(self.case, self)

    @_derived
    def costs_by_kind(self) -> dict[str, Floats]:
        """Each kind of cost that the case has, with its amount in each period. They sum to the total."""
        return self._accounts.costs_by_kind(ROUNDING_MW)

    @_derived
    def commodities(self) -> dict[str, dict[str, Floats]]:
        """What each unit with a rate of a commodity burns or emits of it in each period."""
        rates = commodity_rates(self.case)
        return {name: self._accounts.amounts_by_unit(rates[name]) for name in rates}

    @_derived
    def curtailment(self) -> Floats:
        """The MW that each renewable could have given and did not."""
        available = series_table(self.case.renewables, "p_max", self.case.periods)
        return _beyond_rounding(available - self.renewable_output)

    @_derived
    def spill(self) -> Floats:
        """The MW of inflow that each store lets go."""
        return _beyond_rounding(self._accounts.unspilt_level - self.level) / self.case.period_hours

    @_derived
    def reserve_shortfall(self) -> Floats:
        """The MW of the case's `reserve` that is not held in each period."""
        return _beyond_rounding(self._accounts.reserve_shortfall)

    @_derived
    def zone_shortfall(self) -> Floats:
        """The MW that each reserve zone lacks."""
        return _beyond_rounding(self._accounts.zone_shortfall)

    @_derived
    def product_shortfall(self) -> Floats:
        """The MW that each reserve product lacks."""
        return _beyond_rounding(self._accounts.holdings.shortfall)

    @_derived
    def constraint_use(self) -> dict[str, Floats]:
        """What each constraint's terms come to in each period."""
        return {use.rule.name: use.used for use in self._accounts.constraint_use}

    @_derived
    def budget_use(self) -> dict[str, Floats]:
        """What each budget's terms come to in each of its spans."""
        return {use.rule.name: use.used for use in self._accounts.budget_use}

    @_derived
    def overloads(self) -> Floats:
        """Each line's worst excess in MW over its limit, or over its emergency limit after a contingency."""
        return _beyond_rounding(self._accounts.overloads.excess)

    def to_dict(self) -> dict[str, Any]:
        """The content of a solution file."""
        version = format_version(self.case)
        content = {
            "format": SOLUTION_FORMAT,
            "version": version,
            "case": self.case.name,
            "method": self.method,
            "status": self.status,
            "total_cost": self.total_cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "seconds": self.seconds,
        }
        content |= scenario_content(self) if self.scenarios else self._schedule_content(version)
        if self.history:
            content["history"] = [dict(vars(step)) for step in self.history]
        if self.ant_costs is not None:
            content["ant_costs"] = [cost if cost < math.inf else None for cost in self.ant_costs.tolist()]
        if self.day_ahead:
            content |= {
                "day_ahead": self.day_ahead.to_dict(),
                "day_ahead_case": self.day_ahead.case.to_dict(),
            }
        return content

    def _schedule_content(self, version: int) -> dict[str, Any]:
        content: dict[str, Any] = {
            key: self._by_name(key) for key in ("commitment", "output", "renewable_output")
        }
        if version > 1:
            content |= self._version_2_content()
        if self.prices is not None:
            content["prices"] = self.prices.tolist()
        return content | market_content(self)

    def _by_name(self, key: str) -> dict[str, list[float]]:
        return dict(zip(row_names(self.case, key), getattr(self, key).tolist(), strict=True))

    def _version_2_content(self) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, price in (("shed", self.case.shed_cost), ("surplus", self.case.surplus_cost)):
            # Most buses have none, and a name that is left out stands for zeros.
            rows = {name: row for name, row in self._by_name(key).items() if any(row)}
            if rows or price is not None:
                content[key] = rows
        for key in ("charge", "discharge", "level", "flexible_load", "link_flow", "line_flow", "bus_prices"):
            if getattr(self, key) is not None and len(getattr(self, key)):
                content[key] = self._by_name(key)
        if self.binding_limits:
            content["binding_limits"] = [limit._asdict() for limit in self.binding_limits]
        return content

    def to_frame(self) -> pandas.DataFrame:
        """One row for each period (from 1) and each unit, renewable, store and flexible load.

        A bus that sheds or dumps power has rows too. `output` is what is fed in, so it sums to demand
        but for the losses of links. Each commodity and each product's awards have a column; each product,
        constraint and budget has a row. With scenarios, their frames follow one another.
        """
        return result_frame(self)

    def settlement(self, hull: HullPrices | None = None) -> pandas.DataFrame:
        """Each resource's `energy_revenue`, `reserve_revenue`, `cost`, `profit` and `make_whole` payment.

        It is at the result's marginal prices, or at those of `fastucp.convex_hull_prices`, which add
        `lost_opportunity`.
        """
        return Settlement(self, hull).frame()

    def payments(self, hull: HullPrices | None = None) -> dict[str, float]:
        """What load pays for energy and for reserve, the congestion rent, and the sums of `settlement`."""
        return Settlement(self, hull).payments()

    def summary(self, by: str = "fuel") -> pandas.DataFrame:
        """Totals by "fuel", "unit", "bus" or "day".

        It has `energy`, `capacity_factor`, `starts`, `curtailed`, `cost`, `revenue` and each commodity.
        Shed load, dumped power and other penalties have rows of their own, so `cost` sums to the total.
        """
        return Summary(self).frame(by)

    def to_pypsa(self, network: Any) -> None:
        """Fill the result tables of the `pypsa.Network` that the case came from, as `optimize` would."""
        require_one_schedule(self, "a PyPSA network")
        import_extra("pypsa", "pypsa")
        from fastucp.formats.pypsa.results import fill_network

        fill_network(self, network)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the solution, in the format that the extension names; .html gives the report."""
        from fastucp.formats.solutions import save_solution

        save_solution(self, path)

    def _repr_html_(self) -> str:
        from fastucp.report.notebook import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        gap = "no bound" if self.gap is None else f"gap {self.gap:.4%}"
        missed = ""
        if (shed := _beyond_rounding(self.shed).sum() * self.case.period_hours) > 0:
            missed += f", sheds {shed:,.6g} MWh"
        may_lack_reserve = self.case.reserve_shortfall_cost is not None or self.case.reserve_zones
        lacks_reserve = may_lack_reserve and (self.reserve_shortfall.any() or self.zone_shortfall.any())
        if lacks_reserve or (self.case.reserve_products and self.product_shortfall.any()):
            missed += ", lacks reserve"
        cost = f"{counted(len(self.scenarios), 'scenario')}, expected cost" if self.scenarios else "cost"
        return (
            f"<Result of {self.method} on {self.case.name!r}: {self.status}, "
            f"{cost} {self.total_cost:,.2f}, {gap}{missed}, {self.seconds:.3g} s>"
        )


def _beyond_rounding(amounts: Floats) -> Floats:
    return np.where(amounts > MW_TOLERANCE, amounts, 0.0)
