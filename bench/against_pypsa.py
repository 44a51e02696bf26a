"""`auto` beside PyPSA's own `optimize`, on the SciGRID networks in the folder of `--systems`."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import fastucp
from bench.measuring import OPTIONS, is_chosen, say, timed
from bench.page import percent, ratio, seconds, table
from fastucp.errors import import_extra
from fastucp.solvers.settings import available_cores

_SAME_COST = 1e-7
_TIMES_THE_PEER_LIMIT = 10  # PyPSA's MILP has no good schedule in the first minute
_HEADER = (
    "network",
    "cost",
    "proven gap",
    "seconds",
    "PyPSA's cost",
    "PyPSA, s",
    "we match its cost, s",
    "speed-up",
)


def against_pypsa() -> str:
    return table(_HEADER, [_row(name, network) for name, network in _networks()])


def _networks() -> Iterator[tuple[str, Any]]:
    pypsa = import_extra("pypsa", "pypsa")
    logging.disable(logging.WARNING)
    assert OPTIONS.systems is not None
    for file in sorted(OPTIONS.systems.glob("pypsa/scigrid-de*.nc"), key=lambda file: file.stem):
        if is_chosen(file.stem):
            network = pypsa.Network(file)
            # The settings of PyPSA's own example, without which the network can't be served.
            network.lines["s_max_pu"] = 0.7
            network.lines.loc[["316", "527", "602"], "s_nom"] = 1715
            yield file.stem, network


def _row(name: str, network: Any) -> list[object]:
    say(f"{name}: auto")
    fastucp.solve(fastucp.generate(20, buses=8, stores=1), gap=0)  # loads the kernels
    took, result = timed(lambda: fastucp.solve(fastucp.load(network)))
    reading = took - result.seconds

    say(f"{name}: PyPSA")
    options = {"threads": available_cores(), "time_limit": _TIMES_THE_PEER_LIMIT * OPTIONS.peer_limit}
    peer_took, _ = timed(
        lambda: network.optimize(solver_options=options, io_api="direct", log_to_console=False)
    )
    peer_cost = network.objective if network.is_solved else math.inf

    as_cheap = (step for step in result.history if step.cost and step.cost <= peer_cost * (1 + _SAME_COST))
    matched = next((reading + step.seconds for step in as_cheap), None)
    return [
        name,
        f"{result.total_cost:,.2f}",
        percent(result.gap),
        seconds(took),
        f"{peer_cost:,.2f}" if peer_cost < math.inf else "no schedule",
        seconds(peer_took),
        seconds(matched) or "never",
        ratio(peer_took / matched) if matched else "",
    ]
