"""The windows of a rolling horizon."""

from fastucp.arrays import Commitment, Floats
from fastucp.model.case import Case
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.member import highest
from fastucp.model.slicing import cut
from fastucp.model.state import UnitStates
from fastucp.model.storage import Storage


def window_case(
    case: Case, first: int, end: int, commitment: Commitment, output: Floats, held: int = 0
) -> Case:
    """Periods `first` to `end`, from the state that the schedule leaves.

    The first `held` periods keep the schedule's commitment. The stores' first and last levels are
    still the case's own.
    """
    changes = (
        UnitStates.before(case).after(commitment[:, :first], output[:, :first], case.period_hours).fields()
    )
    for unit, on, change in zip(case.units, commitment, changes, strict=True) if held else ():
        rest = (unit.status,) * (end - first - held)
        if isinstance(unit.status, tuple):
            rest = unit.status[first + held : end]
        change["status"] = (*on[first : first + held].tolist(), *rest)
    return cut(case, first, end, changes)


def window_from_any_state(case: Case, first: int, end: int) -> Case:
    """A case that allows all that these periods allow, whatever came before them.

    Each unit has long been on, at an unknown output. With no `min_down`, that covers having been off.
    """
    changes = [
        {"initial_hours": max(unit.min_up, 1.0), "initial_output": None, "min_down": 0.0}
        for unit in case.units
    ]
    part = cut(case, first, end, changes)
    return part.replace(storage=[_at_its_best(case, part, row) for row in range(len(case.storage))])


def _at_its_best(case: Case, part: Case, row: int) -> Storage:
    """A store that begins as full as it can ever be, and has room for whatever it takes."""
    whole = case.storage[row]
    fullest = max(highest(whole.level_max), whole.initial_level)
    room = min(fullest + part.periods * part.period_hours * highest(whole.charge_max), MAX_MEGAWATTS)
    return part.storage[row].replace(cyclic=False, initial_level=fullest, final_level=0.0, level_max=room)
