"""The stores and the offers in a dispatch program."""

from fastucp.arrays import Ints, Records
from fastucp.kernels.dispatch.draft import Draft, add_column, add_entry, end_row
from fastucp.kernels.jit import kernel
from fastucp.kernels.resources import Offers, Stores


@kernel
def add_stores(draft: Draft, stores: Stores, cells: Records, rows: Ints) -> None:
    """level − retention · last level − what charging adds + what discharging draws + spill = inflow.

    The column of a level counts from `level_min`.
    """
    periods = cells.shape[1]
    for s in range(len(stores.stores)):
        store = stores.stores[s]
        for t in range(periods):
            limits = stores.periods[s, t]
            cells[s, t].main = add_column(draft, limits.discharge_max, limits.discharge_cost)
            cells[s, t].second = add_column(draft, limits.charge_max, limits.charge_cost)
            cells[s, t].third = add_column(draft, limits.level_max - limits.level_min, 0.0)
        for t in range(periods):
            limits = stores.periods[s, t]
            last = t - 1 if t > 0 else periods - 1
            before = stores.periods[s, last].level_min
            own = 1.0
            if t == 0 and not store.cyclic:
                before = store.initial_level
            elif last == t:
                own -= store.retention
            else:
                add_entry(draft, cells[s, last].third, -store.retention)
            add_entry(draft, cells[s, t].third, own)
            add_entry(draft, cells[s, t].second, -store.charge_efficiency)
            add_entry(draft, cells[s, t].main, 1.0 / store.discharge_efficiency)
            rows[s, t] = end_row(
                draft, limits.inflow - limits.level_min + store.retention * before, limits.inflow
            )


@kernel
def add_offers(draft: Draft, offers: Offers, cells: Records) -> None:
    for k in range(len(cells)):
        for t in range(cells.shape[1]):
            cells[k, t].main = add_column(draft, offers.high[k, t] - offers.low[k, t], offers.cost[k, t])
