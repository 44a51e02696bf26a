"""fastucp solve"""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

import fastucp
from fastucp.api import solve
from fastucp.cli.case_arguments import add_case_arguments, input_files, load_case
from fastucp.cli.console import ProgressPrinter, heartbeat, say
from fastucp.cli.extras import add_extra_arguments, addenda, commitment_in, require_fitting
from fastucp.cli.signals import stop_requests
from fastucp.cli.solver_arguments import add_solver_arguments, solver_keywords
from fastucp.errors import Interrupted
from fastucp.formats.solution_json import load_result
from fastucp.formats.solutions import require_solution_path, save_solution, solution_content
from fastucp.model.result import Result
from fastucp.report.addenda import Addendum
from fastucp.report.findings import shortfalls
from fastucp.report.schedule import format_schedule


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the solution (.json, .csv, .tsv, .xlsx) or a report (.html)",
    )
    parser.add_argument("--json", action="store_true", help="print only the solution, as JSON")
    parser.add_argument("--warm-start", metavar="SOLUTION", help="start from an earlier solution file")
    add_extra_arguments(parser)
    add_solver_arguments(parser)


def run(arguments: Namespace) -> int:
    progress = ProgressPrinter()
    with heartbeat(lambda: progress.latest):
        try:
            result = _solve(arguments, progress)
        except Interrupted as interrupt:
            if interrupt.result:
                _deliver(interrupt.result, arguments, progress)
            else:
                say("no schedule had been found yet")
            raise
        further: list[Addendum] = []
        try:
            further.extend(addenda(result, arguments, solver_keywords(arguments), progress))
        finally:  # the schedule is not lost if the rest fails or is interrupted
            _deliver(result, arguments, progress, further)
    if result.method == "auto" and result.status != "optimal" and not (arguments.json or arguments.evaluate):
        say(_how_to_go_on(result, arguments))
    return 0


def _how_to_go_on(result: Result, arguments: Namespace) -> str:
    short = "the gap asked for is not proven"
    if arguments.time_limit is not None and result.seconds >= arguments.time_limit:
        return f"{short}, as time ran out; to go on, raise --time-limit"
    if arguments.window is not None:
        return f"{short}; to go on, lengthen --window, or leave it out to solve the case whole"
    return f"{short}, and auto has no more to try; to go on, add --method exact --time-limit 60"


def _solve(arguments: Namespace, progress: ProgressPrinter) -> Result:
    case = load_case(arguments)
    if arguments.scenario is not None:
        case = case.scenario(arguments.scenario)
    require_fitting(arguments, case)
    earlier = [path for path in (arguments.warm_start, arguments.evaluate) if path]
    if arguments.output is not None:
        require_solution_path(arguments.output, [*input_files(arguments), *earlier])
    if arguments.evaluate:
        progress.latest = "evaluating the commitment"
        return fastucp.evaluate(case, commitment_in(arguments.evaluate), **solver_keywords(arguments))
    warm_start = load_result(case, earlier[0]) if earlier else None
    progress.latest = "setting up"
    return solve(case, warm_start=warm_start, progress=progress, **solver_keywords(arguments))


def _deliver(
    result: Result, arguments: Namespace, progress: ProgressPrinter, further: Sequence[Addendum] = ()
) -> None:
    progress.latest = "writing the solution"
    with stop_requests.held():
        try:
            if arguments.output is not None:
                save_solution(result, arguments.output, further)
        finally:  # a full disk must not lose the answer
            if arguments.json:
                print(json.dumps(solution_content(result, further)), flush=True)
            else:
                print(format_schedule(result, further), flush=True)
            for sentence in shortfalls(result) if arguments.json else ():
                say(f"warning: {sentence}")
