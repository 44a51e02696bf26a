"""For the first search, until it goes."""

from fastucp.solvers.dispatch.answer import TOLERANCE_MW

__all__ = ["TOLERANCE_MW"]
