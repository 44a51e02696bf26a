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
    ants: int = 10
    iterations: int = 4
    rule: str = "acs"
    alpha: float = 1.0
    beta: float = 4.0
    rho: float = 0.1
    q0: float = 0.9
    tau0: float | None = None
    visibility: str = "cost-to-go"
    candidates: int = 64
    local_search: bool = True


_PRESETS = {
    "default": Colony(),
    "paper": Colony(
        ants=50, iterations=100, beta=10.0, visibility="cost", candidates=1024, local_search=False
    ),
}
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
    return replace(_PRESETS[given.pop("preset", "default")], **given)
