"""A UnitCommitment.jl storage unit as a store."""

import numpy as np

from fastucp.formats.ucjl.entries import Entry
from fastucp.model.fields import flag, megawatts, number, text
from fastucp.model.storage import Storage

_BOTH_AT_ONCE = "Allow simultaneous charging and discharging"
_LEAST_KEPT, _LEAST_KEPT_AN_HOUR = 1e-8, 1e-15  # a store's loss must stay under 1


def store_from(entry: Entry) -> list[Storage]:
    # Each of these needs an on/off state, which a store doesn't have.
    if entry.series(_BOTH_AT_ONCE, flag, True) not in (True, None):
        entry.refuse(f"{_BOTH_AT_ONCE!r} set to false")
    for key in ("Minimum charge rate (MW)", "Minimum discharge rate (MW)"):
        if entry.series(key, megawatts, 0.0):
            entry.refuse(repr(key))

    level_max = entry.series("Maximum level (MWh)", megawatts)
    last_max = entry.read("Last period maximum level (MWh)", megawatts, None)
    initial_level = entry.read("Initial level (MWh)", megawatts, 0.0)
    # As a list, the limit says nothing of the level before period 1.
    if level_max is not None and (last_max is not None or (initial_level or 0) > np.max(level_max)):
        level_max = np.full(entry.reading.periods, level_max)
        level_max[-1] = min(level_max[-1], np.inf if last_max is None else last_max)
    loss_a_period = entry.constant("Loss factor", lambda value: number(value, 0.0, 1.0), 0.0) or 0.0
    loss = 1 - max(1 - loss_a_period, _LEAST_KEPT) ** (1 / entry.reading.hours)
    if 1 - loss < _LEAST_KEPT_AN_HOUR:
        entry.refuse("a 'Loss factor' that leaves nothing of an hour's energy, in steps under an hour")
    return entry.build(
        Storage,
        bus=entry.read("Bus", text),
        discharge_max=entry.series("Maximum discharge rate (MW)", megawatts),
        charge_max=entry.series("Maximum charge rate (MW)", megawatts),
        level_max=level_max,
        level_min=entry.series("Minimum level (MWh)", megawatts, 0.0),
        charge_efficiency=entry.constant("Charge efficiency", default=1.0),
        discharge_efficiency=entry.constant("Discharge efficiency", default=1.0),
        loss=loss,
        initial_level=initial_level,
        final_level=entry.read("Last period minimum level (MWh)", megawatts, 0.0),
        charge_cost=entry.price("Charge cost ($/MW)"),
        discharge_cost=entry.price("Discharge cost ($/MW)"),
    )
