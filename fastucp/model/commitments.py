"""A commitment as the user gives it: a table, rows by unit's name, or an earlier result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastucp.arrays import Commitment
from fastucp.errors import InputError
from fastucp.model.case import Case
from fastucp.model.fields import shown
from fastucp.model.result import Result


def clean_commitment(case: Case, value: Any, label: str) -> Commitment:
    if isinstance(value, Result):
        value = dict(zip((unit.name for unit in value.case.units), value.commitment, strict=True))
    if isinstance(value, Mapping):
        if missing := [unit.name for unit in case.units if unit.name not in value]:
            raise InputError(f"{label}: no values for {shown(missing)}")
        value = [value[unit.name] for unit in case.units]
    shape = (len(case.units), case.periods)
    try:
        table = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{label}: must be a {shape} table of 0 and 1, not {shown(value)}") from None
    if table.shape != shape:
        raise InputError(f"{label}: has shape {table.shape}, but the case needs (units, periods) = {shape}")
    for row, period in np.argwhere((table != 0) & (table != 1))[:1]:
        raise InputError(
            f"{label}: {case.units[row].name}, period {period + 1} is {table[row, period]:g}, not 0 or 1"
        )
    return np.ascontiguousarray(table, dtype=np.int8)


def clean_commitments(case: Case, value: Any, label: str) -> Commitment:
    """A result of the same scenarios gives each its own, in one table. Anything else gives one for all."""
    names = [scenario.name for scenario in case.scenarios]
    if names and isinstance(value, Result) and value.scenarios.keys() >= set(names):
        return np.concatenate([clean_commitment(case, value.scenarios[name], label) for name in names])
    return clean_commitment(case, value, label)
