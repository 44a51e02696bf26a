"""Starting another Python process, where there is a Python to start."""

import sys
from pathlib import Path


def python_command(module: str, function: str = "main") -> list[str] | None:
    """The command that runs `module.function()` with this process's import path.

    None in a frozen app or an embedded interpreter: `sys.executable` is then empty, or is the app itself,
    which would only start again.
    """
    name = Path(sys.executable or "").name.lower()
    if getattr(sys, "frozen", False) or not name.startswith(("python", "pypy")):
        return None
    program = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import {function}; {function}()"
    return [sys.executable, "-c", program, *map(str, sys.path)]
