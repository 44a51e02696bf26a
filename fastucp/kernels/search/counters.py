"""Rows that the commitment alone must keep, such as a crew's starts or a budget of hours on.

They need no dispatch, so the search keeps a running count of the room in each.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.jit import inline, subroutine

# What a unit adds to a counter in one period: by being on, and by starting.
USE = np.dtype([("counter", "i8"), ("on", "f8"), ("start", "f8")])
CHANGE = np.dtype([("counter", "i8"), ("amount", "f8")])


class Counted(NamedTuple):
    starts: Ints  # cell i · periods + t has uses[starts[cell] : starts[cell + 1]]
    uses: Records  # USE
    room: Floats  # one a counter, in about MW: by how much it is kept
    price: Floats  # one a counter, of each MW by which it is not
    changes: Records  # CHANGE, (moves, most a move)
    lengths: Ints  # one a move: how many changes it has


@subroutine
def note_changes(
    counted: Counted, k: int, i: int, initially_on: bool, old: Records, new: Records, first: int, end: int
) -> bool:
    """Add to move k's changes what unit i's new slots do. False if that is more than there is room for."""
    changes = counted.changes[k]
    for t in range(first, min(end + 1, len(old))):
        on = np.int64(new[t].on) - np.int64(old[t].on)
        start = np.int64(new[t].on and not (new[t - 1].on if t > 0 else initially_on))
        start -= np.int64(old[t].on and not (old[t - 1].on if t > 0 else initially_on))
        for use in counted.uses[counted.starts[i * len(old) + t] : counted.starts[i * len(old) + t + 1]]:
            amount = on * use.on + start * use.start
            if amount == 0.0:
                continue
            at = counted.lengths[k] - 1
            while at >= 0 and changes[at].counter != use.counter:
                at -= 1
            if at < 0:
                at = counted.lengths[k]
                if at == len(changes):
                    return False
                counted.lengths[k] += 1
                changes[at].counter, changes[at].amount = use.counter, 0.0
            changes[at].amount += amount
    return True


@inline
def shift_counters(counted: Counted, k: int, sign: float, highest_price: float) -> tuple[float, float]:
    """Make a move's changes, or undo them. Returns the rise in penalties: in full, and with prices capped."""
    in_full = capped = 0.0
    for at in range(counted.lengths[k]):
        change = counted.changes[k, at]
        before = counted.room[change.counter]
        counted.room[change.counter] += sign * change.amount
        missed = min(before, 0.0) - min(counted.room[change.counter], 0.0)
        in_full += missed * counted.price[change.counter]
        capped += missed * min(counted.price[change.counter], highest_price)
    return in_full, capped
