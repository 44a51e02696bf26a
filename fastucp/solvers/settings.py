"""What the caller asked of a solve. No Numba, so that bad arguments are refused at once."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastucp.errors import InputError
from fastucp.model.fields import argument, number, positive, shown, suggestion, whole_number
from fastucp.model.result import Progress
from fastucp.solvers.states import acs_options

# Each method is a module of this package with `solve(run)`. Beside it stand its own options.
_OPTIONS: dict[str, tuple[str, ...]] = {"auto": (), "acs": acs_options.OPTIONS, "dp": ("keep",), "exact": ()}
METHODS = tuple(_OPTIONS)
_SETTINGS = ("method", "seed", "time_limit", "gap", "threads", "progress")
GENERAL_KEYWORDS = (*_SETTINGS, "window", "overlap")
_MOST_THREADS = 1024


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def method_options(method: str) -> tuple[str, ...]:
    return _OPTIONS[method]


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
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise InputError(f"method: unknown method {shown(self.method)}{suggestion(self.method, METHODS)}")
        argument("seed", self.seed, whole_number)
        argument("gap", self.gap, number, 0.0, 1.0)
        if self.time_limit is not None and self.time_limit != float("inf"):
            argument("time_limit", self.time_limit, positive)
        if self.threads is not None:
            argument("threads", argument("threads", self.threads, whole_number, 1), number, 1, _MOST_THREADS)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress: must be a function, not {shown(self.progress)}")
        for name in self.options.keys() - _OPTIONS[self.method]:
            owners = [f"; method {method!r} has" for method in METHODS if name in _OPTIONS[method]]
            hint = owners[0] if owners else suggestion(name, [*_OPTIONS[self.method], *GENERAL_KEYWORDS])
            raise InputError(f"method {self.method!r} has no option {name!r}{hint}")
        if self.method == "acs":
            acs_options.colony_from(self.options)
        if self.options.get("keep") is not None:
            argument("keep", self.options["keep"], whole_number, 1)


def require_solve_keywords(keywords: Mapping[str, Any]) -> None:
    """Raise InputError now if `solve` would refuse these whatever the case."""
    options = {key: value for key, value in keywords.items() if key not in (*GENERAL_KEYWORDS, "warm_start")}
    Settings(**{key: keywords[key] for key in _SETTINGS if key in keywords}, options=options)
