"""Notices about a loaded case that is valid, but has something that its author is unlikely to mean."""

from fastucp.errors import notify
from fastucp.formats.remarks import Remarks, name_list
from fastucp.model.case import Case
from fastucp.model.checker import MW_TOLERANCE
from fastucp.model.member import lowest


def notify_oddities(case: Case) -> None:
    remarks = Remarks()
    for unit in case.units:
        if unit.startup_limit is not None and unit.startup_limit < lowest(unit.p_min) - MW_TOLERANCE:
            remarks.add(unit.name, "can never start, as startup_limit is under p_min")
    remarks.notify()
    if stores := [store.name for store in case.storage if store.cyclic and store.initial_level]:
        notify(f"storage {name_list(stores)}: initial_level is not used, as cyclic lets the solver choose it")
