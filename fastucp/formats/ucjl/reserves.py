"""The reserves of a UnitCommitment.jl file.

One spinning reserve becomes the case's own, and several become zones. Where a unit may hold more than
one, or there is a flexible ramp, each MW must go to one of them, and they become products.
"""

from dataclasses import dataclass, field
from typing import Any

from fastucp.errors import notify
from fastucp.formats.ucjl.entries import Entry, Reading
from fastucp.model.fields import flag, megawatts, names, shown, suggestion, text
from fastucp.model.groups import ReserveZone
from fastucp.model.product import DIRECTIONS, ReserveProduct

_ONLY_RESERVE = "Spinning (MW)"  # format 0.2 has this one, with no name


@dataclass
class _Reserve:
    amount: Any
    shortfall_cost: float | None
    is_flexiramp: bool = False
    units: list[str] = field(default_factory=list)


class Reserves:
    def __init__(self, reading: Reading, content: dict[str, Any], parameters: Entry, is_0_2: bool) -> None:
        self._is_0_2 = is_0_2
        self._is_shared = False
        self._minutes = 60 * reading.hours
        self._by_name: dict[str, _Reserve] = {}
        old_penalty = parameters.penalty("Reserve shortfall penalty ($/MW)", -1.0)
        if is_0_2 and isinstance(content.get("Reserves"), dict):
            entry = Entry(reading, "Reserves", "", content["Reserves"])
            self._by_name[_ONLY_RESERVE] = _Reserve(entry.series(_ONLY_RESERVE, megawatts, 0.0), old_penalty)
            entry.finish()
            return
        for entry in reading.entries(content, "Reserves", "reserve"):
            kind = entry.read("Type", text)
            if kind is not None and kind.lower() not in ("spinning", "flexiramp"):
                entry.refuse(f"a reserve of type {shown(kind)}")
            amount = entry.series("Amount (MW)", megawatts)
            penalty = entry.penalty("Shortfall penalty ($/MW)", -1.0)
            self._by_name[entry.name] = _Reserve(amount, penalty, str(kind).lower() == "flexiramp")
            entry.finish()

    def enrol(self, generator: Entry) -> float | None:
        """Note the reserve that a thermal generator may hold, and return its `reserve_max`."""
        if self._is_0_2:
            generator.pass_over("Provides non-spinning reserves?", "Provides flexible capacity?")
            eligible = (
                list(self._by_name) if generator.constant("Provides spinning reserves?", flag, True) else []
            )
        else:
            eligible = generator.read("Reserve eligibility", names, ()) or []
        for name in eligible:
            if name not in self._by_name:
                why = f"there is no reserve {shown(name)}{suggestion(name, self._by_name)}"
                generator.fault("Reserve eligibility", why)
        needed = self._needed()
        held = [needed[name] for name in eligible if name in needed]
        self._is_shared |= len(held) > 1
        for reserve in held:
            reserve.units.append(generator.name)
        return 0.0 if needed and not held else None

    def case_fields(self) -> dict[str, Any]:
        needed = self._needed()
        if self._is_shared or any(reserve.is_flexiramp for reserve in needed.values()):
            return {"reserve_products": [each for name in needed for each in self._products(name)]}
        if len(needed) == 1:
            (reserve,) = needed.values()
            return {"reserve": reserve.amount, "reserve_shortfall_cost": reserve.shortfall_cost}
        zones = [
            ReserveZone(name, units=each.units, reserve=each.amount, shortfall_cost=each.shortfall_cost)
            for name, each in needed.items()
        ]
        return {"reserve_zones": zones}

    def _products(self, name: str) -> list[ReserveProduct]:
        reserve = self._by_name[name]
        shared: dict[str, Any] = {
            "requirement": reserve.amount,
            "providers": reserve.units,
            "shortfall_cost": reserve.shortfall_cost,
        }
        if not reserve.is_flexiramp:
            return [ReserveProduct(name, **shared)]
        notify(
            f"reserve {shown(name)}: read as a product up and one down, each within one step's ramp from the "
            "period's output; UnitCommitment.jl holds a flexible ramp only in its WanHob2016 formulation, "
            "and against the next period's output, so costs may differ"
        )
        return [
            ReserveProduct(f"{name} {way}", direction=way, minutes=self._minutes, **shared)
            for way in DIRECTIONS
        ]

    def _needed(self) -> dict[str, _Reserve]:
        return {name: reserve for name, reserve in self._by_name.items() if reserve.amount}
