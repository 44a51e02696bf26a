"""MATPOWER's generators as units. What one takes from its bus becomes flexible load, or demand."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.formats.remarks import Remarks
from fastucp.model.curves import is_convex, without_rounding_dents
from fastucp.model.flexible_load import FlexibleLoad
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.unit import Unit

GEN_BUS, GEN_STATUS, PMAX, PMIN, RAMP_30 = 0, 7, 8, 9, 18
_MODEL, _STARTUP, _SHUTDOWN, _COUNT, _FIRST_TERM = range(5)
_POINTS, _POLYNOMIAL = 1, 2


@dataclass(frozen=True)
class _Cost:
    """An hour's cost: by `points` where there are any, carried on past their ends, else by the polynomial."""

    quadratic: float = 0.0
    linear: float = 0.0
    fixed: float = 0.0
    points: tuple[tuple[float, float], ...] = ()

    def at(self, mw: float) -> float:
        if not self.points:
            return (self.quadratic * mw + self.linear) * mw + self.fixed
        return max(a[1] + (b[1] - a[1]) / (b[0] - a[0]) * (mw - a[0]) for a, b in pairwise(self.points))

    def corners(self, low: float, high: float) -> list[float]:
        return sorted({low, high, *(mw for mw, _ in self.points[1:-1] if low < mw < high)})

    def unit_fields(self, low: float, high: float, origin: float) -> dict[str, Any]:
        """For outputs from `low` to `high`, which the unit counts from `origin`."""
        fields: dict[str, Any] = {"p_min": low - origin, "p_max": high - origin}
        if self.points:
            return fields | {"cost_points": [(mw - origin, self.at(mw)) for mw in self.corners(low, high)]}
        return fields | {
            "cost_quadratic": self.quadratic,
            "cost_linear": self.linear + 2 * self.quadratic * origin,
            "cost_fixed": self.at(origin),
        }


class Generators:
    def __init__(self, free_to_stop: bool) -> None:
        self.units: list[Unit] = []
        self.flexible_loads: list[FlexibleLoad] = []
        self.demand: dict[str, float] = defaultdict(float)
        self.remarks = Remarks()
        self._free_to_stop = free_to_stop

    def add(self, name: str, bus: str, row: Floats, cost_row: Floats, fuel: str | None) -> None:
        cost = _cost(cost_row)
        low = max(float(row[PMIN]), -MAX_MEGAWATTS)
        high = min(float(row[PMAX]), MAX_MEGAWATTS)
        if not low <= high:
            raise InputError(f"Pmin {low:g} is not at or under Pmax {high:g}")
        origin = 0.0
        if low < 0 and (cost.quadratic or high < 0):
            origin = low
            self.demand[bus] -= low
            self.remarks.add(
                name, "Pmin is negative, so it is demand at the bus, and output counts from there"
            )
        elif low < 0:
            self._add_loads(name, bus, cost, low)
            low = 0.0
            if high == 0 and abs(cost.at(0.0)) < 1e-9:
                return
        fields = cost.unit_fields(low, high, origin)
        if self._free_to_stop and not origin:
            fields |= {"startup_cost": cost_row[_STARTUP], "shutdown_cost": cost_row[_SHUTDOWN]}
        else:
            fields["status"] = 1
        if len(row) > RAMP_30 and row[RAMP_30] > 0:
            fields |= dict.fromkeys(("ramp_up", "ramp_down"), 2 * float(row[RAMP_30]))
        self.units.append(Unit(name, bus=bus, fuel=fuel, initial_hours=1, **fields))

    def _add_loads(self, name: str, bus: str, cost: _Cost, low: float) -> None:
        pieces = list(pairwise(cost.corners(low, 0.0)))
        for number, (left, right) in enumerate(reversed(pieces), 1):
            value = (cost.at(right) - cost.at(left)) / (right - left) if cost.points else cost.linear
            label = f"{name} load" + f" {number}" * (len(pieces) > 1)
            self.flexible_loads.append(FlexibleLoad(label, p_max=right - left, value=value, bus=bus))


def _cost(row: Floats) -> _Cost:
    if row[_MODEL] not in (_POINTS, _POLYNOMIAL):
        raise InputError(f"its gencost has model {row[_MODEL]:g}, not 1 (points) or 2 (polynomial)")
    count = row[_COUNT] * (2 if row[_MODEL] == _POINTS else 1)
    if not (row[_COUNT].is_integer() and 0 <= count <= len(row) - _FIRST_TERM):
        raise InputError(f"its gencost has n = {row[_COUNT]:g}, but {len(row) - _FIRST_TERM} values after it")
    terms = row[_FIRST_TERM : _FIRST_TERM + int(count)]
    if not np.isfinite(terms).all():
        raise InputError("its gencost holds a value that is not a finite number")
    if row[_MODEL] == _POINTS:
        return _Cost(points=_convex([(mw, cost) for mw, cost in terms.reshape(-1, 2).tolist()]))
    quadratic, linear, fixed = np.pad(terms, (3, 0))[-3:].tolist()
    if terms[:-3].any():
        raise InputError("its cost is a polynomial of degree over 2, which fastucp can't hold")
    if quadratic < 0:
        raise InputError("its cost has a negative quadratic term, and fastucp needs convex costs")
    return _Cost(quadratic, linear, fixed)


def _convex(points: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    if len(points) < 2 or any(b[0] <= a[0] for a, b in pairwise(points)):
        raise InputError("its gencost needs two or more points, with rising MW")
    hull = points if is_convex(points) else without_rounding_dents(points)
    if hull is None:
        raise InputError("its cost points are not convex, as fastucp needs them to be")
    return tuple(hull)
