"""Everything that fastucp raises or warns on purpose."""

from __future__ import annotations

import warnings
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastucp.model.result import Result


class Error(Exception):
    """The base of fastucp's errors."""


class InputError(Error, ValueError):
    """A case, file or argument is malformed or past a limit. `problems` has one line a fault."""

    @property
    def problems(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.args)


class InfeasibleError(Error):
    """It is proven that no schedule keeps every rule."""


class NoSolutionError(Error):
    """No schedule was found within the limits; one may still exist."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `result` is the best checked schedule so far, or None."""

    def __init__(self, result: Result | None = None) -> None:
        super().__init__()
        self.result = result


class Notice(UserWarning):
    """Something was assumed, ignored or changed on the user's behalf."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=2)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"this needs {package}: install fastucp with its '{extra}' extra (pip install '.[{extra}]')"
        ) from error
