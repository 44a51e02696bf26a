"""Everything that fastucp raises or warns on purpose."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import FrameType, ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastucp.model.result import Result

# A flag of the command line, with its value if that is quoted, a pair, a number or a PLACEHOLDER.
_FLAG = re.compile(
    r"""(?<![^\s(])--([a-z]+(?:-[a-z]+)*)"""
    r"""(?: ("[^"]*"|'[^']*'|[^\s=]+=[^\s;]*[^\s;,.)]|\d+(?:\.\d+)?%?\w*|[A-Z]+\b|(?<=--encoding )\w+))?"""
)
_SWITCHES = ("cap_reserve", "single_bus")
_PASSED_THROUGH = ("fastucp", "contextlib", "dataclasses", "functools")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class Error(Exception):
    """The base of fastucp's errors."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        flags = (flag for message in args for flag in _FLAG.finditer(str(message)))
        if keywords := dict.fromkeys(f"{flag[0]} is {_keyword(flag)}" for flag in flags):
            self.add_note(f"In Python, {'; '.join(keywords)}")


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

    with_flags = ""  # the same message, worded for the command line


@contextmanager
def labelled(label: object) -> Iterator[None]:
    """Begin each problem of an InputError with the file or table that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{label}: {problem}" for problem in error.problems)) from None


def notify(message: str) -> None:
    """Warn at the caller's own line. `message` may name flags; Python's users see them as keywords."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    notice = Notice(_FLAG.sub(_keyword, message))
    notice.with_flags = message
    warnings.warn(notice, stacklevel=_frames_of_ours() + 1)


@contextmanager
def collecting_notices() -> Iterator[list[str]]:
    """Keep this thread's notices instead of showing them, to hand them on from a worker."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def _keyword(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    value = flag[2] or ""
    if name in _SWITCHES:
        return f"{name}=True {value}".rstrip()
    is_bare_text = value and not re.fullmatch(r"""["'].*|[\d.]+|[A-Z]+""", value)
    return f'{name}="{value}"' if is_bare_text else f"{name}={value}"


def _frames_of_ours() -> int:
    """How many calls deep in fastucp the caller of this function is."""
    frame: FrameType | None = sys._getframe(1)
    count = 0
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in _PASSED_THROUGH:
        frame = frame.f_back
        count += 1
    return count


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"this needs {package}, from the '{extra}' extra: pip install 'fastucp[{extra}]' "
            f"(in a clone, pip install '.[{extra}]')"
        ) from error
