"""fastucp batch"""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from fastucp.cli.case_arguments import add_reading_arguments, load_case
from fastucp.cli.console import ProgressPrinter, exit_status, heartbeat, say
from fastucp.cli.solver_arguments import add_solver_arguments, solver_keywords
from fastucp.errors import Error
from fastucp.model.result import Progress
from fastucp.report.findings import shortfalls
from fastucp.report.text import table_with_whole_names
from fastucp.studies.batch import Batch, Done
from fastucp.studies.batch_folder import SUMMARY_FILE, SummaryRow
from fastucp.studies.dask_cluster import dask_cluster

_worker_printer = ProgressPrinter()


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cases", nargs="+", metavar="CASE", help="files or bundled names")
    parser.add_argument(
        "-o", "--output", required=True, metavar="FOLDER", help="for the solutions and the summary"
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="local processes; default: one a core")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add_reading_arguments(parser)
    add_solver_arguments(parser, default_threads="1 a case")


def run(arguments: Namespace) -> int:
    keywords = solver_keywords(arguments) | {"progress": _say_if_compiling}
    read, demand = partial(load_case, arguments), [Path(arguments.demand)] if arguments.demand else []
    batch = Batch(arguments.cases, arguments.output, keywords, arguments.workers, read, demand)
    statuses: list[int] = []

    def tell(done: Done) -> None:
        row = batch.rows[done.position]
        if isinstance(done.outcome, Error):
            status, news = exit_status(done.outcome), f"failed: {row.error}"
        else:
            status, news = 0, "unchanged" if done.reused else "solved"
        statuses.append(status)
        say(f"{len(statuses)} of {len(batch.rows)}: {row.case}: {news}")
        for sentence in () if isinstance(done.outcome, Error) else shortfalls(done.outcome):
            say(f"warning: {row.case}: {sentence}")

    place = nullcontext((None, None)) if arguments.scheduler is None else dask_cluster(arguments.scheduler)
    with heartbeat(lambda: f"{len(statuses)} of {len(batch.rows)} done"), place as (executor, watch):
        batch.run(executor, tell, watch)
    header = ["Case", "Status", "Cost", "Bound", "Gap", "Seconds"]
    print(table_with_whole_names(header, [_cells(row) for row in batch.rows], left=(0, 1)))
    failures = sum(status != 0 for status in statuses)
    failed = f"{failures} of {len(statuses)} failed; " if failures else ""
    if short := sum(bool(row.shed_mwh or row.missing_reserve_mwh) for row in batch.rows):
        failed += f"{short} shed load or lack reserve; "
    say(f"{failed}the summary is in {Path(arguments.output) / SUMMARY_FILE}")
    return max(statuses)


def _say_if_compiling(progress: Progress) -> None:
    """This runs in the workers, where other progress would only interleave."""
    if progress.stage == "compiling":
        _worker_printer(progress)


def _cells(row: SummaryRow) -> list[str]:
    figures = ((row.total_cost, ",.2f"), (row.lower_bound, ",.2f"), (row.gap, ".4%"), (row.seconds, ".3f"))
    return [row.case, row.status, *("" if value is None else format(value, how) for value, how in figures)]
