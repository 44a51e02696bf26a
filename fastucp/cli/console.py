"""What a command tells its caller beside its output: notices, progress and the exit status."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from fastucp.errors import Error, InfeasibleError, InputError
from fastucp.report.text import printable

if TYPE_CHECKING:
    from fastucp.model.result import Progress

BROKEN_RULE, BAD_INPUT, INFEASIBLE, NOTHING_FOUND, INTERRUPTED = 1, 2, 3, 4, 130
_SECONDS_BETWEEN_LINES = 2.0


def exit_status(error: Error) -> int:
    if isinstance(error, InputError):
        return BAD_INPUT
    return INFEASIBLE if isinstance(error, InfeasibleError) else NOTHING_FOUND


def say(message: str) -> None:
    print(f"fastucp: {printable(message)}", file=sys.stderr, flush=True)


class ProgressPrinter:
    """Silent on quick work, except to say that it is compiling."""

    def __init__(self) -> None:
        self._printed_at = 0.0
        self._compiling_said = False

    def __call__(self, progress: Progress) -> None:
        if progress.stage == "compiling":
            if not self._compiling_said:
                self._compiling_said = True
                say("compiling; this takes up to half a minute, and later runs reuse it")
        elif progress.seconds >= self._printed_at + _SECONDS_BETWEEN_LINES:
            self._printed_at = progress.seconds
            figures = (
                ("cost {:,.2f}", progress.cost),
                ("bound {:,.2f}", progress.lower_bound),
                ("gap {:.4%}", progress.gap),
            )
            known = [layout.format(value) for layout, value in figures if value is not None]
            say(", ".join([f"{progress.seconds:.0f} s: {progress.stage}", *known]))
