"""A battery, a reservoir or any other store of energy."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from fastucp.model.fields import BadValue, factor, flag, number, price_series, series, shown, text
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.member import Cleaners, Faults, Member, highest


def _efficiency(value: Any) -> float:
    if (share := factor(value)) > 1:
        raise BadValue(f"must be a share of at most 1, such as 0.9 for 90%, not {shown(value)}")
    return share


def _loss(value: Any) -> float:
    if (share := number(value, 0.0)) >= 1:
        raise BadValue(f"must be a share under 1, such as 0.01 for 1% an hour, not {shown(value)}")
    return share


def _level(value: Any) -> float:
    return number(value, 0.0, MAX_MEGAWATTS)


@dataclass(frozen=True, repr=False)
class Storage(Member):
    """A store, with power in MW at its bus and levels in MWh. docs/model.md defines each field."""

    _: KW_ONLY
    discharge_max: Any
    charge_max: Any = 0.0
    level_max: Any
    level_min: Any = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    loss: float = 0.0
    inflow: Any = 0.0
    initial_level: float = 0.0
    final_level: float = 0.0
    cyclic: bool = False
    charge_cost: Any = 0.0
    discharge_cost: Any = 0.0
    fuel: str | None = None
    bus: str | None = None

    LABEL = "store"
    SERIES = (
        "discharge_max",
        "charge_max",
        "level_max",
        "level_min",
        "inflow",
        "charge_cost",
        "discharge_cost",
    )
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "discharge_max": series,
        "charge_max": series,
        "level_max": series,
        "level_min": series,
        "charge_efficiency": _efficiency,
        "discharge_efficiency": _efficiency,
        "loss": _loss,
        "inflow": series,
        "initial_level": _level,
        "final_level": _level,
        "cyclic": flag,
        "charge_cost": price_series,
        "discharge_cost": price_series,
        "fuel": text,
        "bus": text,
    }

    def _contradictions(self, unreadable: set[str]) -> Faults:
        yield from self._crossed("level_min", "level_max", unreadable)
        # A limit that changes says nothing of the level before period 1.
        if "level_max" not in unreadable and isinstance(self.level_max, float):
            for key in ("initial_level", "final_level"):
                if key not in unreadable and getattr(self, key) > self.level_max:
                    yield key, f"{getattr(self, key):g} MWh is over level_max {self.level_max:g}"

    def _summary(self) -> str:
        return f"{highest(self.discharge_max):g} MW, {highest(self.level_max):g} MWh"
