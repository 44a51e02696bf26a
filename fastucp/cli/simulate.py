"""fastucp simulate"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fastucp.cli.case_arguments import add_case_arguments, input_files, load_case
from fastucp.cli.console import ProgressPrinter, heartbeat, say
from fastucp.cli.signals import stop_requests
from fastucp.cli.solver_arguments import add_general_arguments, solver_keywords
from fastucp.errors import InputError, Interrupted, collecting_notices, notify
from fastucp.formats.files import as_path, require_writable, write_bytes
from fastucp.formats.rts_gmlc.folder import source_folder
from fastucp.formats.solutions import is_solution_path, require_solution_path
from fastucp.formats.sources import source_file
from fastucp.formats.tables.output import delimited_bytes
from fastucp.model.case import Case
from fastucp.model.result import Progress, Result
from fastucp.model.summary import GROUPINGS, Summary
from fastucp.report.document import require_plotly
from fastucp.report.schedule import format_simulation

_SOLUTION = "solution.json"
_PAGE = "report.html"
_TOTALS = {by: f"by-{by}.csv" for by in GROUPINGS}
_MOST_UNIT_PERIODS = 1_000_000  # past this a solution file would be too large to read back


class _DayPrinter(ProgressPrinter):
    """Speaks only when the day changes. In between, the heartbeat repeats where the run stands."""

    def __call__(self, progress: Progress) -> None:
        so_far = "" if progress.cost is None else f", cost so far {progress.cost:,.0f}"
        stage = progress.stage if progress.stage == "compiling" else progress.stage + so_far
        if stage != self.latest:
            super().__call__(Progress(stage, progress.seconds, None, None))


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "actual",
        nargs="?",
        metavar="ACTUAL",
        help="what happens, where CASE is the forecast; for RTS-GMLC's tables, their real-time series",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        help="keep each day here, so that the same command can resume, and write the page and the totals",
    )
    add_general_arguments(parser.add_argument_group("each day-ahead solve"))


def run(arguments: Namespace) -> int:
    progress = _DayPrinter()
    with heartbeat(lambda: progress.latest):
        case, actual = _cases(arguments)
        folder = _folder(arguments)
        from fastucp.studies.simulation.run import simulate

        try:
            result = simulate(case, actual, folder, progress=progress, **solver_keywords(arguments))
        except Interrupted:
            say(
                f"the same command goes on from the days in {folder}"
                if folder
                else "with -o, a run can resume"
            )
            raise
        progress.latest = "writing the results"
        summary = Summary(result)
        with stop_requests.held():
            print(format_simulation(result, summary), flush=True)
            if folder and is_solution_path(arguments.output):
                result.save(arguments.output)
            elif folder:
                _write(result, summary, folder)
    return 0


def _cases(arguments: Namespace) -> tuple[Case, Case]:
    source = arguments.actual or arguments.case
    has_real_time = source_folder(source) is not None
    if not arguments.actual and not has_real_time:
        raise InputError(
            "name the ACTUAL case after the forecast; for a perfect forecast, name one case twice"
        )
    dates = {} if has_real_time else {"start": None, "end": None}
    own = {"demand": None, "scenarios": None, "series": "real_time" if has_real_time else None, **dates}
    with collecting_notices() as notices:
        cases = load_case(arguments), load_case(Namespace(**vars(arguments) | own), source)
    for notice in dict.fromkeys(notices):
        notify(notice)
    return cases


def _folder(arguments: Namespace) -> Path | None:
    """Where the days are kept. For an output such as real.json, that is real.json.days."""
    if arguments.output is None:
        return None
    inputs = input_files(arguments) + (source_file(arguments.actual) if arguments.actual else [])
    if is_solution_path(arguments.output):
        require_solution_path(arguments.output, inputs)
        return as_path(f"{arguments.output}.days")
    folder = as_path(arguments.output)
    for name in (_SOLUTION, _PAGE, *_TOTALS.values()) if folder.is_dir() else ():
        require_writable(folder / name, inputs)
    return folder


def _write(result: Result, summary: Summary, folder: Path) -> None:
    written = list(_TOTALS.values())
    for by, name in _TOTALS.items():
        labels, columns = summary.totals(by)
        cells = [
            ["" if value != value else value for value in values.tolist()] for values in columns.values()
        ]
        rows = zip(map(str, labels), *cells, strict=True)
        write_bytes(folder / name, delimited_bytes([[[by, *columns], *rows]], "csv"))
    if result.output.size <= _MOST_UNIT_PERIODS:
        result.save(folder / _SOLUTION)
        written.insert(0, _SOLUTION)
    try:
        require_plotly()
    except InputError as error:
        notify(f"no page is written, as {error}")
    else:
        result.save(folder / _PAGE)
        written.insert(0, _PAGE)
    say(f"wrote {', '.join(written)} in {folder}")
