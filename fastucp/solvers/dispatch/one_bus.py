"""For the first search, until it goes."""

from collections.abc import Callable

from fastucp.arrays import Commitment
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.dispatch.dispatcher import ANY_FEASIBLE_COST, Dispatcher
from fastucp.solvers.problem.data import fleet_data

__all__ = ["Dispatch", "dispatch_schedule"]


def dispatch_schedule(
    fleet: Fleet,
    commitment: Commitment,
    give_up: Callable[[], bool] = bool,
    near: Dispatch | None = None,
    hasty: bool = False,
) -> Dispatch:
    dispatcher = Dispatcher(fleet_data(fleet), give_up)
    near = near if isinstance(near, Dispatch) else None
    return dispatcher.dispatch_under(dispatcher.matrix, commitment, near, ANY_FEASIBLE_COST, False)
