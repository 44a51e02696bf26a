"""Where real time stands between two periods."""

from typing import NamedTuple

from fastucp.arrays import Flags, Floats
from fastucp.model.state import UnitStates


class Position(NamedTuple):
    units: UnitStates
    level: Floats
    # Under `ramp_limited` a stop cuts the reserve of the period before it, which by now has been counted on.
    must_stay_on: Flags
