"""Demand that is served only where it is worth its cost."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from fastucp.model.fields import price_series, series, text
from fastucp.model.member import Cleaners, Member, highest


@dataclass(frozen=True, repr=False)
class FlexibleLoad(Member):
    """A load that takes 0 to `p_max` MW and earns `value` for each MWh. Both are series."""

    _: KW_ONLY
    p_max: Any
    value: Any
    bus: str | None = None

    LABEL = "flexible load"
    SERIES = ("p_max", "value")
    CLEANERS: ClassVar[Cleaners] = {"name": text, "p_max": series, "value": price_series, "bus": text}

    def _summary(self) -> str:
        return f"up to {highest(self.p_max):g} MW"
