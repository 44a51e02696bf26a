"""The arguments that steer a solve, shared by every command that solves."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from fastucp.solvers.settings import METHODS

_GENERAL = ("method", "seed", "time_limit", "gap", "threads")


def fraction(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        raise ArgumentTypeError(f"expected a fraction (0.001) or a percentage (0.1%), not {text!r}") from None


def add_solver_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("solving")
    group.add_argument("--method", choices=METHODS, help="default: auto")
    group.add_argument("--seed", type=int, metavar="N", help="default: 0")
    group.add_argument("--time-limit", type=float, metavar="S", help="seconds, compiling aside")
    group.add_argument("--gap", type=fraction, metavar="G", help="stop at this proven gap; default: 0.01%%")
    group.add_argument("--threads", type=int, metavar="N", help="default: all cores")


def solver_keywords(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `fastucp.solve` that the user set."""
    return {key: value for key in _GENERAL if (value := getattr(arguments, key)) is not None}
