"""A forecast and what happens: whether they are one system, and what is known a day ahead."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.case import Case, series_table
from fastucp.model.consistency import AT_A_BUS
from fastucp.model.fields import shown
from fastucp.model.state import UnitStates
from fastucp.model.wording import name_some

_SHARED_LISTS = (*AT_A_BUS, "buses")


class Availability(NamedTuple):
    """Each is (units, periods). `status` is 0 in an outage, and NaN where the unit is free."""

    p_min: Floats
    p_max: Floats
    status: Floats

    @classmethod
    def of(cls, case: Case) -> "Availability":
        return cls._with_outages(*(series_table(case.units, key, case.periods) for key in cls._fields))

    @classmethod
    def _with_outages(cls, p_min: Floats, p_max: Floats, status: Floats) -> "Availability":
        return cls(p_min, p_max, np.where(p_max < p_min - MW_TOLERANCE, 0.0, status))

    def during(self, periods: slice) -> "Availability":
        return Availability(*(table[:, periods] for table in self))

    def throughout(self, steps: int) -> "Availability":
        """What holds through each run of so many periods."""
        p_min, p_max, status = (table.reshape(len(table), -1, steps) for table in self)
        return self._with_outages(p_min.max(axis=2), p_max.min(axis=2), np.fmin.reduce(status, axis=2))


def statuses(values: Floats) -> tuple[int | None, ...]:
    return tuple([int(value) if value == value else None for value in values.tolist()])


def paired(case: Case, actual: Case) -> tuple[Case, int]:
    """The forecast with its entries in the order of `actual`, and how many actual periods each of its has."""
    if problems := list(_mismatches(case, actual)):
        raise InputError(*problems)
    moved = {}
    for key in _SHARED_LISTS:
        own = {member.name: member for member in getattr(case, key)}
        if list(own) != (names := [member.name for member in getattr(actual, key)]):
            moved[key] = [own[name] for name in names]
    return case.replace(**moved) if moved else case, actual.periods // case.periods


def _mismatches(case: Case, actual: Case) -> Iterator[str]:
    if actual.scenarios:
        yield "actual: is what happens, so it has no scenarios; choose one with actual.scenario(name)"
    for key, what in (("shed_cost", "shed load"), ("surplus_cost", "dump power")):
        if getattr(actual, key) is None:
            yield f"actual: needs a {key}, as real time may have to {what}"
    steps = case.period_hours / actual.period_hours
    if round(steps) < 1 or not math.isclose(steps, round(steps), rel_tol=1e-3):
        yield (
            f"actual: its periods of {actual.period_hours:g} h must divide the forecast's "
            f"of {case.period_hours:g} h"
        )
    elif actual.periods != round(steps) * case.periods:
        hours = [each.periods * each.period_hours for each in (actual, case)]
        yield f"actual: covers {hours[0]:g} h, but the forecast {hours[1]:g} h; Case.slice cuts one to match"
    if (
        case.start
        and actual.start
        and datetime.fromisoformat(case.start) != datetime.fromisoformat(actual.start)
    ):
        yield f"actual: starts at {actual.start}, but the forecast at {case.start}"
    for key in _SHARED_LISTS:
        for one, other, which in ((case, actual, "the forecast"), (actual, case, "actual")):
            known = {member.name for member in getattr(other, key)}
            if alone := [shown(member.name) for member in getattr(one, key) if member.name not in known]:
                yield f"{key}: only {which} has {name_some(alone)}; the two cases must be of one system"


def known_a_day_ahead(case: Case, actual: Case, steps: int) -> Case:
    """The forecast from the actual first state, with the actual outages and the levels owed at the end."""
    expected = Availability.of(case)
    real = Availability.of(actual).throughout(steps)
    must_run = real.status == 1
    known = Availability(
        np.where(must_run, real.p_min, np.maximum(expected.p_min, real.p_min)),
        np.where(must_run & (expected.status == 0), real.p_max, np.minimum(expected.p_max, real.p_max)),
        np.where(np.isnan(real.status), expected.status, real.status),
    )
    units = []
    for row, (unit, state) in enumerate(zip(case.units, UnitStates.before(actual).fields(), strict=True)):
        changes: dict[str, Any] = {}
        if not all(
            np.array_equal(a[row], b[row], equal_nan=True) for a, b in zip(known, expected, strict=True)
        ):
            changes = {
                "p_min": known.p_min[row],
                "p_max": known.p_max[row],
                "status": statuses(known.status[row]),
            }
        units.append(unit.replace(**state, **changes))
    stores = [
        store.replace(initial_level=real.initial_level, final_level=real.final_level, cyclic=real.cyclic)
        for store, real in zip(case.storage, actual.storage, strict=True)
    ]
    return case.replace(units=units, storage=stores)
