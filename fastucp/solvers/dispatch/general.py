"""For the second search, until it has the new names."""

from fastucp.solvers.dispatch.answer import Dispatch as GeneralDispatch
from fastucp.solvers.dispatch.scales import dearest_soft_price

__all__ = ["GeneralDispatch", "dearest_soft_price"]
