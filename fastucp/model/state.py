"""Where a schedule leaves the units, for the case that follows it."""

from typing import Any

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.model.case import Case
from fastucp.model.limits import MAX_MAGNITUDE


class UnitStates:
    """`hours` is how long each unit has been on (+) or off (−), and -inf for one that is off and cold."""

    def __init__(self, hours: Floats, output: Floats) -> None:
        self.hours = hours
        self.output = output  # NaN where it is not known

    @classmethod
    def before(cls, case: Case) -> "UnitStates":
        hours = np.array([unit.initial_hours or -np.inf for unit in case.units])
        return cls(hours, np.array([unit.initial_output for unit in case.units], np.float64))

    @property
    def on(self) -> Any:
        return self.hours > 0

    def after(self, commitment: Commitment, output: Floats, period_hours: float) -> "UnitStates":
        """The states once these periods have passed."""
        periods = commitment.shape[1]
        if not periods:
            return self
        on = commitment[:, -1] != 0
        differs = (commitment[:, ::-1] != 0) != on[:, None]
        switched = differs.any(axis=1)
        held = np.where(switched, differs.argmax(axis=1), periods) * period_hours
        held += np.where(~switched & (on == self.on), np.abs(self.hours), 0.0)
        return UnitStates(np.where(on, held, -held), np.where(on, np.maximum(output[:, -1], 0.0), np.nan))

    def fields(self) -> list[dict[str, Any]]:
        """For each unit, the fields that make it begin in its state."""
        return [
            {
                "initial_hours": None if hours < -MAX_MAGNITUDE else min(hours, MAX_MAGNITUDE),
                "initial_output": output if output == output else None,
            }
            for hours, output in zip(self.hours.tolist(), self.output.tolist(), strict=True)
        ]
