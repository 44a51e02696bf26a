"""The time to start, with and without compiling."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import fastucp
from bench.measuring import median_seconds, timed
from bench.page import DOCS, seconds, table

HERE = DOCS.parent


def run_command(checkout: Path, *words: str, **variables: str) -> str:
    """`fastucp` as that checkout has it. Returns what it prints."""
    environment = os.environ | {"PYTHONPATH": str(checkout), **variables}
    line = [sys.executable, "-m", "fastucp", *words]
    return subprocess.run(
        line, cwd=checkout, env=environment, check=True, capture_output=True, text=True
    ).stdout


def first_and_later_runs(checkout: Path, case: str = "simon10") -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:

        def solve() -> None:
            run_command(checkout, "solve", case, NUMBA_CACHE_DIR=cache)

        return timed(solve)[0], median_seconds(solve, 3)


def start_up() -> str:
    first, later = first_and_later_runs(HERE)
    with tempfile.TemporaryDirectory() as folder:
        network = str(Path(folder, "network.json"))
        fastucp.generate(30, stores=1, buses=6, contingencies=True).save(network)
        first_with_network, _ = first_and_later_runs(HERE, network)
    rows = {
        "`fastucp solve simon10`, first run, with compiling": first,
        "the same, later runs": later,
        "a small network with a store, first run, from an empty cache": first_with_network,
        "`fastucp --help`": median_seconds(lambda: run_command(HERE, "--help"), 5),
    }
    return table(["command", "seconds"], [[name, seconds(time)] for name, time in rows.items()])
