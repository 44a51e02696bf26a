"""The active components of one kind as plain arrays, and what stands in the way of reading them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.formats.refusals import Refusals
from fastucp.formats.remarks import Remarks
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.linear_rules import Constraint

Built = TypeVar("Built")

IMPLIED_RAMP = "the ramp of p_nom that ramp_limit_start_up or ramp_limit_shut_down implies as flow reverses"
# These kinds share a list of ours with another kind, whose names they may repeat.
_SHARES_A_LIST_WITH = {"Transformer": "Line", "Store": "StorageUnit"}


def our_names(network: Any, kind: str) -> list[str]:
    """What a case calls each component of a kind, active or not."""
    names = [str(name) for name in network.c[kind].static.index]
    if kind not in _SHARES_A_LIST_WITH:
        return names
    taken = set(our_names(network, _SHARES_A_LIST_WITH[kind]))
    return [f"{name} ({kind.lower()})" if name in taken else name for name in names]


@dataclass
class Reading:
    """One network as it is read, and what is wrong with it so far."""

    network: Any
    hours: float = 1.0
    problems: list[str] = field(default_factory=list)
    refusals: Refusals = field(default_factory=Refusals)
    remarks: Remarks = field(default_factory=Remarks)
    constraints: list[Constraint] = field(default_factory=list)

    def raise_problems(self) -> None:
        if lines := [*self.refusals.lines(), *self.problems]:
            raise InputError(*lines)


class Components:
    """Each array has a row for each active component. An attribute that PyPSA lacks reads as `absent`."""

    def __init__(self, reading: Reading, kind: str) -> None:
        self.reading = reading
        self._kind = kind
        self._component = reading.network.c[kind]
        static = self._component.static
        self.active = active = static["active"].to_numpy(dtype=bool)
        self._static = static[active]
        self.names = [
            name for name, kept in zip(our_names(reading.network, kind), active, strict=True) if kept
        ]
        self._refused = np.zeros(len(self.names), dtype=bool)

    def columns(self) -> list[str]:
        return list(self._static.columns)

    def static(self, key: str, absent: float = np.nan) -> Floats:
        if key not in self._static:
            return np.full(len(self.names), absent)
        return np.array(self._static[key], dtype=np.float64)

    def flags(self, key: str) -> Any:
        return self.static(key, 0.0) != 0

    def labels(self, key: str) -> list[str | None]:
        return [str(label) if str(label).strip() else None for label in self._static[key].fillna("")]

    def table(self, key: str, absent: float = np.nan) -> Floats:
        """(components, snapshots): the static value, unless there is a series."""
        snapshots = self.reading.network.snapshots
        table = np.repeat(self.static(key, absent)[:, None], len(snapshots), axis=1)
        series = self._component.dynamic.get(key)
        if series is not None and not series.empty:
            rows = self._static.index.get_indexer(series.columns)
            table[rows[rows >= 0]] = series.reindex(snapshots).to_numpy(dtype=np.float64).T[rows >= 0]
        return table

    def constant(self, key: str, matters: Any = True, absent: float = np.nan) -> Floats:
        """An attribute that may be a series in PyPSA, but is one number in our model."""
        table = self.table(key, absent)
        same = (table == table[:, :1]) | (np.isnan(table) & np.isnan(table[:, :1]))
        self.refuse(~same.all(axis=1) & matters, f"{key} that changes by snapshot")
        return table[:, 0]

    def per_unit(self, key: str, nominal: str, scale: Any = 1.0) -> Floats:
        """A series times its nominal value, with infinity as the largest number that a case takes."""
        shares = self.table(key)
        capacity = np.where(shares == 0, 0.0, (self.static(nominal) * scale)[:, None])
        return np.clip(shares * capacity, -MAX_MEGAWATTS, MAX_MEGAWATTS)

    def has_implied_ramp(self, low: Floats, high: Floats, nominal: Floats) -> Any:
        """Once a limit on starts or stops is set, PyPSA implies a ramp of the nominal power. Can it bind?"""
        is_set = np.isfinite(self.static("ramp_limit_start_up")) | np.isfinite(
            self.static("ramp_limit_shut_down")
        )
        before = self.static("p_init")
        return is_set & (np.fmax(high.max(axis=1), before) - np.fmin(low.min(axis=1), before) > nominal)

    def curves(self, key: str) -> dict[int, Any]:
        """The breakpoints of each row whose attribute is piecewise."""
        frame = getattr(self._component, "piecewise", {}).get(key)
        if frame is None or frame.empty:
            return {}
        names = frame.columns.unique(0)
        rows = self._static.index.get_indexer(names).tolist()
        return {row: frame[name].dropna() for row, name in zip(rows, names, strict=True) if row >= 0}

    def refuse(self, chosen: Any, what: str) -> None:
        """`chosen` has a flag for each component, or for each and each snapshot."""
        chosen = chosen.any(axis=1) if chosen.ndim > 1 else chosen
        self.reading.refusals.add(self._kind, self._static.index[chosen], what)
        self._refused |= chosen

    def refuse_unless(self, default: float, *keys: str) -> None:
        for key in keys:
            table = self.table(key, default)
            self.refuse((table != default) & ~np.isnan(table), key)

    def refuse_curves(self, *keys: str) -> None:
        for key in keys:
            self.refuse(np.isin(np.arange(len(self.names)), list(self.curves(key))), f"a piecewise {key}")

    def refuse_extendable(self, nominal: str) -> None:
        cure = "after optimising it, call network.optimize.fix_optimal_capacities()"
        self.refuse(
            self.flags(f"{nominal}_extendable"), f"extendable capacity ({nominal}_extendable); {cure}"
        )

    def build(self, kind: Callable[..., Built], row: int, **fields: Any) -> list[Built]:
        """A component as one of ours, or nothing if it is refused or has a fault."""
        try:
            return [] if self._refused[row] else [kind(self.names[row], **fields)]
        except InputError as error:
            self.reading.problems += [f"{self._kind} read as {problem}" for problem in error.problems]
            return []


def compact(values: Floats) -> Any:
    """One number, if the series never changes."""
    return float(values[0]) + 0.0 if (values == values[0]).all() else values + 0.0


def pinned(low: Floats, high: Floats, set_points: Floats) -> tuple[Floats, Floats]:
    """The range that is left where a set point, which is NaN for none, must be met."""
    return np.fmax(low, set_points), np.fmin(high, set_points)
