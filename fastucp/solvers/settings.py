"""What the caller asked of a solve. No Numba, so that bad arguments are refused at once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from fastucp.errors import InputError, notify
from fastucp.model.case import Case
from fastucp.model.fields import argument, number, positive, shown, suggestion, whole_number
from fastucp.model.result import Progress
from fastucp.solvers.cores import available_cores as available_cores
from fastucp.solvers.states import acs_options

# Each method is a module of this package with `solve(run)`. Beside it stand its own options.
_OPTIONS: dict[str, tuple[str, ...]] = {"auto": (), "acs": acs_options.OPTIONS, "dp": ("keep",), "exact": ()}
METHODS = tuple(_OPTIONS)
_SETTINGS = ("method", "seed", "time_limit", "gap", "threads", "progress")
GENERAL_KEYWORDS = (*_SETTINGS, "window", "overlap")
_MOST_THREADS = 1024
Method = str | Callable[[Case], Any]  # one of ours by name, or the user's own


def method_options(method: Method) -> tuple[str, ...]:
    return () if callable(method) else _OPTIONS[method]


def method_name(method: Method) -> str:
    """A function is called module:name, as on the command line."""
    if not callable(method):
        return method
    named = getattr(method, "func", method)  # of a functools.partial
    module = getattr(named, "__module__", None) or type(named).__module__
    return f"{module}:{getattr(named, '__name__', type(named).__name__)}"


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Method = "auto"
    seed: int = 0
    time_limit: float | None = None
    gap: float = 1e-4
    threads: int | None = None
    progress: Callable[[Progress], object] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (callable(self.method) or (isinstance(self.method, str) and self.method in METHODS)):
            raise InputError(f"method: unknown method {shown(self.method)}{suggestion(self.method, METHODS)}")
        self._clean_numbers()
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress: must be a function, not {shown(self.progress)}")
        taken = method_options(self.method)
        for name in self.options.keys() - taken:
            owners = [f"; method {method!r} has" for method in METHODS if name in _OPTIONS[method]]
            hint = owners[0] if owners else suggestion(name, [*taken, *GENERAL_KEYWORDS])
            raise InputError(f"method {method_name(self.method)!r} has no option {name!r}{hint}")
        if self.method == "acs":
            acs_options.colony_from(self.options)
        if self.options.get("keep") is not None:
            argument("keep", self.options["keep"], whole_number, 1)

    def _clean_numbers(self) -> None:
        """As Python's own types: a NumPy float32 would round all that it is compared with."""
        if isinstance(self.gap, Integral) and self.gap == 1:
            notify("a gap of 1 means 100%; for 1% write gap=0.01")
        values = self.__dict__
        values["seed"] = argument("seed", self.seed, whole_number)
        values["gap"] = argument("gap", self.gap, number, 0.0, 1.0)
        if isinstance(self.time_limit, Real) and self.time_limit == math.inf:
            values["time_limit"] = math.inf
        elif self.time_limit is not None:
            values["time_limit"] = argument("time_limit", self.time_limit, positive)
        if self.threads is not None:
            values["threads"] = argument("threads", self.threads, whole_number, 1)
            argument("threads", self.threads, number, 1, _MOST_THREADS)


def require_solve_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, cleaned. Raises InputError now if `solve` would refuse them whatever the case."""
    options = {key: value for key, value in keywords.items() if key not in (*GENERAL_KEYWORDS, "warm_start")}
    given = [key for key in _SETTINGS if key in keywords]
    settings = Settings(**{key: keywords[key] for key in given}, options=options)
    return {**keywords, **{key: getattr(settings, key) for key in given}}
