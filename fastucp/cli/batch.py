"""fastucp batch"""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from fastucp.cli.case_arguments import add_reading_arguments, load_case
from fastucp.cli.console import exit_status, say
from fastucp.cli.solver_arguments import add_solver_arguments, solver_keywords
from fastucp.errors import Error
from fastucp.model.result import Result
from fastucp.report.text import format_table
from fastucp.studies.batch import SUMMARY_FILE, Batch, Entry
from fastucp.studies.workers import dask_cluster


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cases", nargs="+", metavar="CASE", help="files or bundled names")
    parser.add_argument(
        "-o", "--output", required=True, metavar="FOLDER", help="for the solutions and the summary"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="local processes; default: one a core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add_reading_arguments(parser)
    add_solver_arguments(parser, default_threads="1 a case")


def run(arguments: Namespace) -> int:
    demand = [Path(arguments.demand)] if arguments.demand else []
    batch = Batch(
        arguments.cases, arguments.output, solver_keywords(arguments), partial(load_case, arguments), demand
    )
    statuses: list[int] = []

    def tell(entry: Entry, outcome: Result | Error) -> None:
        statuses.append(exit_status(outcome) if isinstance(outcome, Error) else 0)
        news = (
            f"failed: {entry.row[-1]}"
            if isinstance(outcome, Error)
            else "unchanged"
            if entry.reused
            else "solved"
        )
        say(f"{len(statuses)} of {len(batch.entries)}: {entry.label}: {news}")

    with dask_cluster(arguments.scheduler) if arguments.scheduler else nullcontext() as executor:
        batch.run(executor, arguments.workers, tell)
    layouts = ("{}", "{}", "{:,.2f}", "{:,.2f}", "{:.4%}", "{:.3f}")
    rows = [
        [f.format(x) if x != "" else "" for f, x in zip(layouts, e.row, strict=False)] for e in batch.entries
    ]
    print(format_table(["Case", "Status", "Cost", "Bound", "Gap", "Seconds"], rows, left=(0, 1)))
    say(f"the summary is in {Path(arguments.output) / SUMMARY_FILE}")
    return max(statuses)
