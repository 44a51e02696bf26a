"""PyPSA's storage units and stores as stores."""

from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.pypsa.components import Components, Reading, compact, pinned
from fastucp.model.limits import MAX_MEGAWATTS
from fastucp.model.storage import Storage


def stores(reading: Reading) -> list[Storage]:
    return _storage_units(Components(reading, "StorageUnit")) + _stores(Components(reading, "Store"))


def _storage_units(units: Components) -> list[Storage]:
    units.refuse_extendable("p_nom")
    units.refuse_unless(np.nan, "p_dispatch_set", "p_store_set")
    inflow = units.table("inflow")
    units.refuse((units.table("spill_cost") != 0) & (inflow > 0), "spill_cost")
    charge_max = -units.per_unit("p_min_pu", "p_nom")
    discharge_max = units.per_unit("p_max_pu", "p_nom")
    size = np.minimum(units.static("p_nom") * units.static("max_hours"), MAX_MEGAWATTS)
    low, high = pinned(np.zeros(1), size[:, None], units.table("state_of_charge_set"))
    return _build(
        units,
        initial=units.static("state_of_charge_initial"),
        cyclic=units.flags("cyclic_state_of_charge"),
        charge_efficiency=_efficiency(units, "efficiency_store", charge_max),
        discharge_efficiency=_efficiency(units, "efficiency_dispatch", discharge_max),
        charge_max=charge_max,
        discharge_max=discharge_max,
        level_min=low,
        level_max=high,
        inflow=inflow,
        discharge_cost=units.table("marginal_cost"),
    )


def _efficiency(units: Components, key: str, most: Floats) -> Floats:
    """A reservoir with no pump is often given an efficiency of 0 for it."""
    is_used = most.any(axis=1)
    return np.where(is_used, units.constant(key, is_used), 1.0)[:, None]


def _stores(tanks: Components) -> list[Storage]:
    tanks.refuse_extendable("e_nom")
    low, high = pinned(
        tanks.per_unit("e_min_pu", "e_nom"), tanks.per_unit("e_max_pu", "e_nom"), tanks.table("e_set")
    )
    tanks.refuse(low < 0, "a level under 0 (e_min_pu)")
    # A Store has no limit on power; this much fills or empties it in one snapshot.
    power = np.maximum(high.max(axis=1), tanks.static("e_initial")) / tanks.reading.hours
    power = np.minimum(power, MAX_MEGAWATTS)[:, None]
    price = tanks.table("marginal_cost")
    return _build(
        tanks,
        initial=tanks.static("e_initial"),
        cyclic=tanks.flags("e_cyclic"),
        charge_max=power,
        discharge_max=power,
        level_min=low,
        level_max=high,
        charge_cost=-price,
        discharge_cost=price,
    )


def _build(components: Components, initial: Floats, cyclic: Any, **tables: Floats) -> list[Storage]:
    components.refuse_unless(0.0, "marginal_cost_quadratic", "marginal_cost_storage")
    components.refuse_unless(1.0, "sign")
    components.refuse_unless(np.nan, "p_set")
    components.refuse_curves("marginal_cost")
    loss = components.constant("standing_loss")
    components.refuse(loss >= 1, "a standing_loss of 1 or more")
    # PyPSA loses nothing of the initial level in the first snapshot, so ours starts that much higher.
    kept = np.where(loss < 1, 1 - loss, 1.0) ** components.reading.hours
    initial = np.where(cyclic, 0.0, initial / kept)
    buses = components.labels("bus")
    fuels = components.labels("carrier")
    built = []
    for row, level_max in enumerate(tables["level_max"]):
        fields = {key: compact(table[row]) for key, table in tables.items()}
        if initial[row] > level_max.max():
            fields["level_max"] = level_max  # as a list, it says nothing of the level before it
        fields |= {"initial_level": initial[row], "cyclic": cyclic[row], "loss": loss[row]}
        built += components.build(Storage, row, **fields, fuel=fuels[row], bus=buses[row])
    return built
