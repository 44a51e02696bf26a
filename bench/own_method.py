"""The priority list of docs/own-method.md, raced against the methods that are built in."""

import re
from typing import Any

import fastucp
from bench.measuring import is_chosen, measured, over_best_known
from bench.page import DOCS, percent, seconds, table


def race() -> str:
    page = (DOCS / "own-method.md").read_text(encoding="utf-8")
    module: dict[str, Any] = {"__name__": "priority"}
    exec(re.findall(r"<<'END'\n(.*?)^END", page, re.DOTALL | re.MULTILINE)[0], module)
    rows = [
        [
            name,
            f"`{each.method}`",
            seconds(each.seconds),
            percent(over_best_known(name, each.cost)),
            percent(each.gap),
        ]
        for name in filter(is_chosen, ("simon10", "kazarlis10"))
        for each in measured(fastucp.load(name), module["solve"], "dp", "acs", "auto")
    ]
    return table(["case", "method", "seconds", "over the optimum", "proven gap"], rows)
