"""fastucp compile"""

import sys
import time
from argparse import ArgumentParser, Namespace

from fastucp.cli.console import heartbeat, repeating, say

_BAR_WIDTH = 24
_LINE_WIDTH = 79


def add_arguments(parser: ArgumentParser) -> None:
    """The command takes none."""


def run(arguments: Namespace) -> int:
    from fastucp.solvers.compiling import compile_all

    bar = _ProgressBar()
    try:
        with repeating(bar.draw, 1.0) if bar.on_terminal else heartbeat(lambda: bar.line):
            compile_all(bar.advance)
    finally:
        if bar.on_terminal:
            print(file=sys.stderr)
    say(f"the kernels are ready, after {bar.seconds():.0f} s")
    return 0


class _ProgressBar:
    """One line that is drawn over on a terminal, and a line for each step in a log."""

    def __init__(self) -> None:
        self.on_terminal = sys.stderr.isatty()
        self.line = "starting"
        self._started = time.monotonic()

    def seconds(self) -> float:
        return time.monotonic() - self._started

    def advance(self, done: int, total: int, label: str) -> None:
        filled = "#" * (_BAR_WIDTH * done // total)
        self.line = f"[{filled:-<{_BAR_WIDTH}}] {done}/{total} {label}"
        self.draw()

    def draw(self) -> None:
        text = f"{self.seconds():.0f} s: {self.line}"
        if self.on_terminal:
            print(f"\r{text:<{_LINE_WIDTH}.{_LINE_WIDTH}}", end="", file=sys.stderr, flush=True)
        else:
            say(text)
