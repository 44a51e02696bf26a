"""A MATPOWER case as its DC optimal power flow: one period, with every unit on."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastucp.arrays import Ints
from fastucp.errors import InputError, labelled, notify
from fastucp.formats.matpower.generators import GEN_BUS, GEN_STATUS, PMIN, Generators
from fastucp.formats.matpower.script import Script
from fastucp.model.case import Case
from fastucp.model.grid import Grid
from fastucp.model.linear_rules import Constraint
from fastucp.model.network import Bus, Line

_BUS_I, _BUS_TYPE, _PD, _GS = 0, 1, 2, 4
_REFERENCE, _ISOLATED = 3, 4
_F_BUS, _T_BUS, _BR_X, _RATE_A, _TAP, _SHIFT, _BR_STATUS, _ANGMIN, _ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
_EXTENSIONS = {"A": "constraints", "N": "costs", "Cw": "costs"}
_TOGGLED = ("dcline", "reserves.req", "if.map")


def case_from_matpower(text: str, name: str, free_to_stop: bool) -> Case:
    script = Script(text)
    for key, what in _EXTENSIONS.items():
        if script.has(key):
            raise InputError(f"{key}: fastucp can't hold the user's own {what} of MATPOWER's extended OPF")
    reader = _Reader(script)
    generators = reader.generators(free_to_stop)
    lines, constraints = reader.branches()
    if reader.problems:
        raise InputError(*reader.problems)
    case = Case(
        name=name,
        units=generators.units,
        flexible_loads=generators.flexible_loads,
        buses=reader.buses(generators.demand),
        lines=lines,
        constraints=constraints,
    )
    _require_one_reference_an_island(case, reader.references)
    generators.remarks.notify()
    for key in filter(script.has, _TOGGLED):
        notify(f"{key.partition('.')[0]} is left out, as it is in MATPOWER unless it is toggled on")
    return case


class _Reader:
    def __init__(self, script: Script) -> None:
        self._script = script
        self.problems: list[str] = []
        table = script.matrix("bus", _GS + 1)
        self._isolated = set(table[table[:, _BUS_TYPE] == _ISOLATED, _BUS_I].tolist())
        self._table = table[table[:, _BUS_TYPE] != _ISOLATED]
        self._names = {number: f"{number:.15g}" for number in self._table[:, _BUS_I].tolist()}
        self.references = np.flatnonzero(self._table[:, _BUS_TYPE] == _REFERENCE)

    @contextmanager
    def _row(self, matrix: str, number: int) -> Iterator[None]:
        try:
            with labelled(f"{matrix}, row {number}"):
                yield
        except InputError as error:
            self.problems += error.problems

    def _bus(self, number: float) -> str:
        if number not in self._names:
            raise InputError(f"the case has no bus {number:.15g}")
        return self._names[number]

    def buses(self, extra_demand: dict[str, float]) -> list[Bus]:
        names = map(self._bus, self._table[:, _BUS_I].tolist())
        demands = (self._table[:, _PD] + self._table[:, _GS]).tolist()
        totals = [(name, mw + extra_demand.get(name, 0.0)) for name, mw in zip(names, demands, strict=True)]
        # One list tells the case that it has one period.
        return [Bus(name, demand=mw if row else [mw]) for row, (name, mw) in enumerate(totals)]

    def generators(self, free_to_stop: bool) -> Generators:
        table = self._script.matrix("gen", PMIN + 1)
        if not self._script.has("gencost"):
            raise InputError("the case has no gencost, so it is a power flow with no cost to minimise")
        costs = self._script.matrix("gencost", 4)
        if len(costs) not in (len(table), 2 * len(table)):  # a second half is for reactive power
            raise InputError(f"gencost: has {len(costs)} rows, but gen has {len(table)}")
        fuels = self._script.texts("genfuel")
        if len(fuels) != len(table):
            fuels = [""] * len(table)
        generators = Generators(free_to_stop)
        for number, (row, cost, fuel) in enumerate(zip(table, costs, fuels, strict=False), 1):
            if row[GEN_STATUS] > 0 and row[GEN_BUS] not in self._isolated:
                with self._row("gen", number):
                    generators.add(f"G{number}", self._bus(row[GEN_BUS]), row, cost, fuel or None)
        return generators

    def branches(self) -> tuple[list[Line], list[Constraint]]:
        base = self._script.matrix("baseMVA", 1)
        if base.shape != (1, 1) or not 0 < base[0, 0] < math.inf:
            raise InputError("baseMVA: must be one positive number")
        lines, constraints = [], []
        for number, row in enumerate(self._script.matrix("branch", _BR_STATUS + 1).tolist(), 1):
            if row[_BR_STATUS] == 0 or not self._isolated.isdisjoint(row[:2]):
                continue
            with self._row("branch", number):
                line, lopsided = _line(f"L{number}", row, float(base[0, 0]), self._bus)
                lines.append(line)
                if lopsided:
                    terms = {"line_flow": {line.name: 1.0}}
                    constraints.append(Constraint(f"{line.name} angle", terms=terms, **lopsided))
        return lines, constraints


def _line(
    name: str, row: list[float], base: float, bus: Callable[[float], str]
) -> tuple[Line, dict[str, Any]]:
    """The line, and the `min` or `max` flow that its angle limits set on one side only."""
    reactance = row[_BR_X] * (row[_TAP] or 1.0)
    if reactance == 0:
        raise InputError("x is 0, so its DC flow has no value; give it a small x, or make its two buses one")
    per_degree = math.radians(base) / reactance
    low, high = sorted(per_degree * (angle - row[_SHIFT]) for angle in _angle_limits(row))
    limit = min(row[_RATE_A] or math.inf, max(-low, high))
    line = Line(
        name,
        from_bus=bus(row[_F_BUS]),
        to_bus=bus(row[_T_BUS]),
        reactance=reactance,
        limit=limit,
        shift_flow=-per_degree * row[_SHIFT] + 0.0,
    )
    return line, {
        key: mw for key, mw, binds in (("min", low, low > -limit), ("max", high, high < limit)) if binds
    }


def _angle_limits(row: list[float]) -> tuple[float, float]:
    if len(row) <= _ANGMAX or row[_ANGMIN] == row[_ANGMAX] == 0:
        return -math.inf, math.inf
    return row[_ANGMIN] if row[_ANGMIN] > -360 else -math.inf, row[_ANGMAX] if row[
        _ANGMAX
    ] < 360 else math.inf


def _require_one_reference_an_island(case: Case, references: Ints) -> None:
    if len(references) > 1 and case.lines and len(set(Grid(case).island[references])) < len(references):
        raise InputError(
            "bus: lines join two buses of type 3, and fastucp can't hold both of their angles fixed; "
            "give all but one of them type 2"
        )
