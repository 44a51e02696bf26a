"""What the caller asked of a solve. No Numba, so the command line can validate early."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastucp.errors import InputError
from fastucp.model.fields import argument, number, positive, shown, suggestion, whole_number
from fastucp.model.result import Progress

# Each is a module of this package with `OPTIONS`, the names of its own options, and `solve(run)`.
METHODS = ("auto", "acs", "dp", "exact")


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str = "auto"
    seed: int = 0
    time_limit: float | None = None
    gap: float = 1e-4
    threads: int | None = None
    progress: Callable[[Progress], object] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        argument("seed", self.seed, whole_number)
        argument("gap", self.gap, number, 0.0, 1.0)
        if self.time_limit is not None:
            argument("time_limit", self.time_limit, positive)
        if self.threads is not None:
            argument("threads", self.threads, whole_number, 1)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress: must be a function, not {shown(self.progress)}")


def require_method(method: object) -> None:
    if method not in METHODS:
        raise InputError(f"method: unknown method {shown(method)}{suggestion(method, METHODS)}")
