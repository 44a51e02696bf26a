"""Rules over named groups of units."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from fastucp.model.fields import names, non_negative, series, text, whole_number
from fastucp.model.member import Cleaners, Member, highest
from fastucp.model.wording import counted


@dataclass(frozen=True, repr=False)
class ReserveZone(Member):
    """The named `units` hold `reserve` MW between them, or pay `shortfall_cost` per MWh if it is given."""

    _: KW_ONLY
    units: Sequence[str]
    reserve: Any
    shortfall_cost: float | None = None

    LABEL = "reserve zone"
    SERIES = ("reserve",)
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "units": names,
        "reserve": series,
        "shortfall_cost": non_negative,
    }

    def _summary(self) -> str:
        return f"{counted(len(self.units), 'unit')}, up to {highest(self.reserve):g} MW"


def _count(value: Any) -> int:
    return whole_number(int(value) if isinstance(value, float) and value.is_integer() else value)


@dataclass(frozen=True, repr=False)
class Crew(Member):
    """At most `max_starts` of the named `units` start in one period."""

    _: KW_ONLY
    units: Sequence[str]
    max_starts: int = 1

    LABEL = "crew"
    CLEANERS: ClassVar[Cleaners] = {"name": text, "units": names, "max_starts": _count}

    def _summary(self) -> str:
        return f"{counted(len(self.units), 'unit')}, {counted(self.max_starts, 'start')} a period"
