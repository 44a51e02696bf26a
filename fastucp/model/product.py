"""A reserve that is bought beside energy, such as regulation or spinning reserve."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from fastucp.model.fields import (
    BadValue,
    flag,
    megawatts,
    names,
    non_negative,
    positive,
    price_series,
    series,
    shown,
    suggestion,
    text,
)
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.mappings import by_name, each_series, is_by_name
from fastucp.model.member import Cleaners, Faults, Member, highest
from fastucp.model.quantities import QUANTITIES, TAKEN_NAME

DIRECTIONS = ("up", "down")


def _direction(value: Any) -> str:
    if not isinstance(value, str) or value not in DIRECTIONS:
        raise BadValue(f"must be up or down, not {shown(value)}{suggestion(value, DIRECTIONS)}")
    return value


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float) and value == math.inf


def _cap(value: Any) -> float:
    return MAX_MEGAWATTS if value is None or _is_infinite(value) else megawatts(value)


def _by_provider(value: Any, clean: Callable[[Any], Any]) -> Any:
    return by_name(value, clean, "provider to series") if is_by_name(value) else clean(value)


def _max(value: Any) -> Any:
    return None if _is_infinite(value) else _by_provider(value, lambda caps: series(caps, _cap))


@dataclass(frozen=True, repr=False)
class ReserveProduct(Member):
    """A reserve that units, stores and renewables are awarded. docs/markets.md defines each field.

    `max` and `cost` are each one series for all providers, or a mapping from a provider's name to its own.
    """

    _: KW_ONLY
    direction: str = "up"
    requirement: Any = 0.0
    includes: Sequence[str] = ()
    providers: Sequence[str] | None = None
    offline: bool = False
    minutes: float | None = None
    max: Any = None
    cost: Any = 0.0
    sustain_hours: float = 1.0
    shortfall_cost: float | None = None

    LABEL = "reserve product"
    SERIES = ("requirement", "max", "cost")
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "direction": _direction,
        "requirement": series,
        "includes": names,
        "providers": names,
        "offline": flag,
        "minutes": lambda value: None if _is_infinite(value) else positive(value),
        "max": _max,
        "cost": lambda value: _by_provider(value, price_series),
        "sustain_hours": non_negative,
        "shortfall_cost": non_negative,
    }

    def _contradictions(self, unreadable: set[str]) -> Faults:
        if "name" not in unreadable and self.name in QUANTITIES:
            yield "name", TAKEN_NAME
        if not unreadable & {"offline", "direction"} and self.offline and self.direction == "down":
            yield "offline", "a unit that is off can only give reserve up"
        if not unreadable & {"name", "includes"} and self.name in self.includes:
            yield "includes", "names the product itself, whose own awards count already"

    def listed_series(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        yield from super().listed_series()
        for key in ("max", "cost"):
            if isinstance(offers := getattr(self, key), dict):
                for name, values in offers.items():
                    if type(values) is tuple:
                        yield f"{key} of {shown(name)}", values

    def changed_series(self, change: Callable[[tuple[Any, ...]], Any]) -> dict[str, Any]:
        return {key: each_series(getattr(self, key), change) for key in self.SERIES}

    def _summary(self) -> str:
        return f"{'offline' if self.offline else self.direction}, up to {highest(self.requirement):g} MW"
