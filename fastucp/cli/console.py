"""Standard error: notices and progress."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from fastucp.report.text import printable

if TYPE_CHECKING:
    from fastucp.model.result import Progress

_SECONDS_BETWEEN_LINES = 2.0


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
