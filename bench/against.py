"""This checkout beside another, to see what a change costs. It is printed, and goes in no page."""

import json
from pathlib import Path

from bench.measuring import OPTIONS, is_chosen, say
from bench.page import percent, ratio, seconds, table
from bench.start_up import HERE, first_and_later_runs, run_command

_CASES = (
    "kazarlis100",
    "--units 1000",
    "--units 10000",
    "--suite ca/2014-09-01_reserves_3",
    "--suite ferc/2015-01-01_hw",
)
_FIRST_RUN = "first run, with compiling"


def _measure(checkout: Path, case: str) -> dict:
    flags = f"{case} --methods auto --seeds {OPTIONS.seeds} --format json"
    return json.loads(run_command(checkout, "bench", *flags.split()))["measurements"][0]


def against() -> str:
    checkouts = HERE, OPTIONS.against.resolve()
    rows = []
    for case in filter(is_chosen, _CASES):
        say(case)
        ours, theirs = (_measure(checkout, case) for checkout in checkouts)
        quality = percent(ours["cost"] / theirs["cost"] - 1), percent(ours["gap"]), percent(theirs["gap"])
        rows.append([ours["case"], *_times(ours["seconds"], theirs["seconds"]), *quality])
    if is_chosen(_FIRST_RUN):
        say(_FIRST_RUN)
        rows.append([_FIRST_RUN, *_times(*(first_and_later_runs(each)[0] for each in checkouts)), "", "", ""])
    header = ["case", "seconds here", "there", "ratio", "cost over theirs", "gap here", "there"]
    return table(header, rows)


def _times(ours: float, theirs: float) -> list[str]:
    return [seconds(ours), seconds(theirs), ratio(ours / theirs)]
