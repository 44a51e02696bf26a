"""A wind or solar source."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from fastucp.model.fields import price_series, series, text
from fastucp.model.member import Cleaners, Faults, Member, highest


@dataclass(frozen=True, repr=False)
class Renewable(Member):
    """Power that may be curtailed from `p_max` to `p_min`, at `cost` per MWh."""

    _: KW_ONLY
    p_min: Any = 0.0
    p_max: Any
    cost: Any = 0.0
    fuel: str | None = None
    bus: str | None = None

    LABEL = "renewable"
    SERIES = ("p_min", "p_max", "cost")
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "p_min": series,
        "p_max": series,
        "cost": price_series,
        "fuel": text,
        "bus": text,
    }

    def _contradictions(self, unreadable: set[str]) -> Faults:
        return self._crossed("p_min", "p_max", unreadable)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "p_min": self.p_min} | super().to_dict()

    def _summary(self) -> str:
        return f"up to {highest(self.p_max):g} MW"
