"""Buses, and the lines and links between them."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from fastucp.model.fields import (
    BadValue,
    factor,
    megawatts,
    non_negative,
    number,
    price_series,
    series,
    shown,
    signed_megawatts,
    signed_series,
    text,
)
from fastucp.model.indexed import Clock, clock_of
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.member import Cleaners, Faults, Member, highest, lowest

SYSTEM_BUS = "system"  # the name, in outputs, of the one bus of a case that lists none
NO_LIMIT = MAX_MEGAWATTS  # JSON has no infinity, and an absent emergency limit means the normal one


@dataclass(frozen=True, repr=False)
class Bus(Member):
    """A node of the network. Its `demand` is a series, and negative where the bus feeds power in."""

    _: KW_ONLY
    demand: Any = 0.0

    LABEL = "bus"
    SERIES = ("demand",)
    CLEANERS: ClassVar[Cleaners] = {"name": text, "demand": signed_series}

    def _validate(self, cleaners: Cleaners) -> None:
        if "demand" in cleaners:
            self.__dict__["_clock"] = clock_of(self.demand)
        super()._validate(cleaners)

    @property
    def clock(self) -> Clock | None:
        """What the index of the demand told, if it was given as a pandas Series."""
        clock: Clock | None = self.__dict__.get("_clock")
        return clock

    def _summary(self) -> str:
        return f"peak {highest(self.demand):g} MW"


@dataclass(frozen=True, repr=False)
class Branch(Member):
    """What joins two buses. A positive flow runs from `from_bus` to `to_bus`."""

    _: KW_ONLY
    from_bus: str
    to_bus: str

    def _contradictions(self, unreadable: set[str]) -> Faults:
        if not unreadable & {"from_bus", "to_bus"} and self.from_bus == self.to_bus:
            yield "to_bus", f"is {shown(self.to_bus)}, the same as from_bus"

    def _summary(self) -> str:
        return f"{self.from_bus!r} to {self.to_bus!r}"


def _reactance(value: Any) -> float:
    if abs(reactance := number(value)) < 1e-15:
        raise BadValue("must not be 0; give a small one, or make the two buses one")
    return reactance


def _rating(value: Any) -> float:
    return NO_LIMIT if isinstance(value, float) and value == math.inf else megawatts(value)


def _limit(value: Any) -> Any:
    return None if isinstance(value, float) and value == math.inf else series(value, _rating)


@dataclass(frozen=True, repr=False)
class Line(Branch):
    """A line or transformer, whose flow follows the DC power flow. docs/model.md defines each field."""

    _: KW_ONLY
    reactance: float
    limit: Any = None
    emergency_limit: Any = None
    overload_cost: float | None = None
    shift_flow: float = 0.0

    LABEL = "line"
    SERIES = ("limit", "emergency_limit")
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "from_bus": text,
        "to_bus": text,
        "reactance": _reactance,
        "limit": _limit,
        "emergency_limit": lambda value: series(value, _rating),
        "overload_cost": non_negative,
        "shift_flow": signed_megawatts,
    }


@dataclass(frozen=True, repr=False)
class Link(Branch):
    """A flow that the solver chooses, such as HVDC. `to_bus` gets `efficiency` times the flow."""

    _: KW_ONLY
    p_min: Any = 0.0
    p_max: Any
    cost: Any = 0.0
    efficiency: float = 1.0

    LABEL = "link"
    SERIES = ("p_min", "p_max", "cost")
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "from_bus": text,
        "to_bus": text,
        "p_min": signed_series,
        "p_max": signed_series,
        "cost": price_series,
        "efficiency": factor,
    }

    def _contradictions(self, unreadable: set[str]) -> Faults:
        yield from super()._contradictions(unreadable)
        yield from self._crossed("p_min", "p_max", unreadable)
        if not unreadable & {"p_min", "efficiency"} and self.efficiency != 1 and lowest(self.p_min) < 0:
            yield "efficiency", "must be 1 where p_min is negative; give a lossy link for each way"
