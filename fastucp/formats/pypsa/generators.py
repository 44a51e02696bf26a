"""PyPSA's generators as units, renewables and flexible loads.

One that is not committable is a unit that always runs. If it has only a range and a price, it is
a renewable where its availability changes and it emits nothing, and its negative output is a flexible load.
"""

from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.pypsa.components import Components, Reading, compact, pinned
from fastucp.formats.pypsa.limits import emission_rates
from fastucp.model.flexible_load import FlexibleLoad
from fastucp.model.renewable import Renewable
from fastucp.model.unit import Unit


def generator_fields(reading: Reading) -> dict[str, list[Any]]:
    generators = _Generators(reading)
    fields: dict[str, list[Any]] = {"units": [], "renewables": [], "flexible_loads": []}
    is_unit = generators.is_unit()
    for row in range(len(generators.names)):
        if is_unit[row]:
            fields["units"] += generators.unit(row)
        else:
            fields["renewables"] += generators.renewable(row)
            fields["flexible_loads"] += generators.flexible_load(row)
    if not is_unit.any():
        reading.problems.append("the network needs at least one active Generator that only feeds power in")
    return fields


class _Generators(Components):
    """Powers and prices here are of what is fed in: `sign` times PyPSA's output."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading, "Generator")
        self._committable = self.flags("committable")
        self._bus = self.labels("bus")
        self._fuel = self.labels("carrier")
        self.refuse(~self.flags("sign"), "a sign of 0")
        sign = np.where(self.flags("sign"), self.static("sign"), 1.0)
        self._sign = sign
        self._p_nom = self.static("p_nom") * np.abs(sign)
        set_points = self.table("p_set") * np.abs(sign)[:, None]
        low, high = (self.per_unit(key, "p_nom", np.abs(sign)) for key in ("p_min_pu", "p_max_pu"))
        low, high = pinned(low, high, set_points)
        self._must_run = set_points > 0
        self._low = np.where(sign[:, None] > 0, low, -high)
        self._high = np.where(sign[:, None] > 0, high, -low)
        self._swings = self.has_implied_ramp(low, high, self._p_nom)
        self._rates = emission_rates(self)
        self._price = self.table("marginal_cost") / sign[:, None]
        self._quadratic = self.constant("marginal_cost_quadratic") / sign**2
        self._curves = self.curves("marginal_cost")
        self._stand_by_cost = self.table("stand_by_cost")
        self._numbers = {
            key: self.constant(key, self._committable) for key in ("start_up_cost", "shut_down_cost")
        }
        for key in ("ramp_limit_up", "ramp_limit_down"):
            self._numbers[key] = self.constant(key)
        for key in ("ramp_limit_start_up", "ramp_limit_shut_down", "p_init"):
            self._numbers[key] = self.static(key)
        for key in ("min_up_time", "min_down_time", "up_time_before", "down_time_before"):
            self._numbers[key] = self.static(key) * reading.hours

        self.refuse_extendable("p_nom")
        self.refuse(self._committable & self.flags("p_nom_mod"), "modular commitment (p_nom_mod)")
        self.refuse(self.flags("maintainable"), "maintenance scheduling (maintainable)")
        self.refuse(self._high < 0, "a generator that must take power in")

    def is_unit(self) -> Any:
        ramps = np.isfinite(self._numbers["ramp_limit_up"]) | np.isfinite(self._numbers["ramp_limit_down"])
        needs_a_unit = self._committable | ramps | self._swings | (self._quadratic != 0)
        needs_a_unit[list(self._curves)] = True
        takes_power = (self._low < 0).any(axis=1) | (self._sign < 0)
        self.refuse(needs_a_unit & takes_power, "negative output with commitment, ramps or a cost curve")
        emits = np.array([bool(rates) for rates in self._rates], dtype=bool)
        is_unit = needs_a_unit | (~takes_power & (emits | (np.ptp(self._high, axis=1) == 0)))
        if not is_unit.any():
            is_unit[np.flatnonzero(~takes_power)[:1]] = True  # a case has at least one unit
        return is_unit

    def renewable(self, row: int) -> list[Renewable]:
        if (self._low[row] < 0).any() and not self._high[row].any():
            return []
        return self.build(
            Renewable,
            row,
            p_min=compact(np.maximum(self._low[row], 0.0)),
            p_max=compact(self._high[row]),
            cost=compact(self._price[row]),
            fuel=self._fuel[row],
            bus=self._bus[row],
        )

    def flexible_load(self, row: int) -> list[FlexibleLoad]:
        if not (self._low[row] < 0).any():
            return []
        p_max = compact(np.maximum(-self._low[row], 0.0))
        return self.build(FlexibleLoad, row, p_max=p_max, value=compact(self._price[row]), bus=self._bus[row])

    def unit(self, row: int) -> list[Unit]:
        numbers = {key: float(values[row]) for key, values in self._numbers.items()}
        fields = self._running(row) | self._ramps(row, numbers)
        fields |= (
            self._commitment(row, numbers) if self._committable[row] else {"status": 1, "initial_hours": 1}
        )
        if (fields["initial_hours"] or 0) > 0 and not np.isnan(numbers["p_init"]):
            fields["initial_output"] = numbers["p_init"] * self._sign[row]
        return self.build(
            Unit, row, **fields, fuel=self._fuel[row], bus=self._bus[row], rates=self._rates[row]
        )

    def _running(self, row: int) -> dict[str, Any]:
        high: Floats = self._high[row]
        costs = {"cost_quadratic": self._quadratic[row], "cost_linear": compact(self._price[row])}
        if row in self._curves:
            # Each breakpoint has the marginal cost of the step that leads to it.
            mw = self._curves[row]["p_pu"].to_numpy() * self._p_nom[row]
            slopes = self._curves[row]["marginal_cost"].to_numpy()[1:] / self._sign[row]
            costs["cost_points"] = np.column_stack([mw, np.cumsum([0.0, *(slopes * np.diff(mw))])])
            costs["cost_linear"] = 0.0
            high = np.minimum(high, mw[-1])
        has_outage = (high < self._low[row]).any()  # only a list can mark one
        return costs | {"p_min": compact(self._low[row]), "p_max": high if has_outage else compact(high)}

    def _ramps(self, row: int, numbers: dict[str, float]) -> dict[str, Any]:
        """Where one of a ramp and its switching limit is given, PyPSA takes the other for all of `p_nom`."""
        fields = {}
        p_nom = self._p_nom[row]
        highest = np.fmax(self._high[row].max(), numbers["p_init"] * self._sign[row])
        for ramp_key, switch_key, ramp_field, switch_field in (
            ("ramp_limit_up", "ramp_limit_start_up", "ramp_up", "startup_limit"),
            ("ramp_limit_down", "ramp_limit_shut_down", "ramp_down", "shutdown_limit"),
        ):
            shares = np.array([numbers[ramp_key], numbers[switch_key]])
            if np.isnan(shares).all():
                continue
            ramp, switch = p_nom * np.where(np.isnan(shares), 1.0, shares)
            if ramp < highest:
                fields[ramp_field] = ramp / self.reading.hours
            if self._committable[row] and switch < highest:
                fields[switch_field] = switch
            if self._committable[row] and switch - ramp > self._low[row].min() + 1e-9:
                when = "before a stop" if ramp_field == "ramp_up" else "at a start"
                self.reading.remarks.add(
                    self.names[row],
                    f"PyPSA keeps output {when} over {switch_key} less {ramp_key}; "
                    "fastucp has no such floor, so its schedule may cost less",
                )
        return fields

    def _commitment(self, row: int, numbers: dict[str, float]) -> dict[str, Any]:
        must_run = self._must_run[row]
        return {
            "cost_fixed": compact(self._stand_by_cost[row]),
            "startup_cost": numbers["start_up_cost"],
            "shutdown_cost": numbers["shut_down_cost"],
            "min_up": numbers["min_up_time"],
            "min_down": numbers["min_down_time"],
            "initial_hours": -numbers["down_time_before"] or numbers["up_time_before"] or None,
            "status": [forced or None for forced in must_run.tolist()] if must_run.any() else None,
        }
