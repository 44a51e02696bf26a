"""The parameters of the ant colony. No Numba, so the command line can list them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from fastucp.errors import InputError
from fastucp.model.fields import argument, number, positive, shown, suggestion, whole_number

CHOICES: dict[str, tuple[str, ...]] = {
    "preset": ("default", "paper"),
    "rule": ("acs", "as"),
    "visibility": ("cost-to-go", "cost"),
}


@dataclass(frozen=True)
class Colony:
    """The options of method `acs`. Equation numbers are the paper's."""

    ants: int = 16  # tours an iteration
    iterations: int = 48
    rule: str = "acs"  # or "as", the Ant System's rule (5)
    alpha: float = 1.0  # the weight of the trail
    beta: float = 4.0  # the weight of visibility
    rho: float = 0.1  # the trail's decay in (8) and (10)
    q0: float = 0.3  # the chance of the greedy choice (6)
    tau0: float | None = None  # the first level of every trail
    visibility: str = "cost-to-go"  # or "cost", the paper's 1 / the step's cost
    candidates: int = 64  # the most states to choose from in a period
    local_search: bool = True


_PAPER = Colony(
    ants=50, iterations=100, beta=10.0, q0=0.9, visibility="cost", candidates=1024, local_search=False
)
_ITERATIONS_BEFORE_SEARCH = 8
OPTIONS = ("preset", *(field.name for field in fields(Colony)))
_NUMBERS: dict[str, tuple[Any, ...]] = {
    "ants": (whole_number, 1),
    "iterations": (whole_number, 1),
    "candidates": (whole_number, 1),
    "alpha": (number, 0.0, 20.0),
    "beta": (number, 0.0, 1000.0),
    "rho": (number, 0.0, 1.0),
    "q0": (number, 0.0, 1.0),
    "tau0": (positive,),
}


def colony_from(options: Mapping[str, Any]) -> Colony:
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name in _NUMBERS:
            given[name] = argument(name, value, *_NUMBERS[name])
        elif name in CHOICES and value not in CHOICES[name]:
            raise InputError(f"{name}: unknown value {shown(value)}{suggestion(value, CHOICES[name])}")
        elif name == "local_search" and not isinstance(value, bool):
            raise InputError(f"local_search: must be True or False, not {shown(value)}")
    if given.pop("preset", "default") == "paper":
        return replace(_PAPER, **given)
    if given.get("local_search", True):
        given.setdefault("iterations", _ITERATIONS_BEFORE_SEARCH)
    return Colony(**given)
