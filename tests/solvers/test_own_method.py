"""The user's own function as a method."""

import json
import sys
from functools import partial
from itertools import count, repeat

import numpy as np
import pytest

import fastucp
from fastucp.cli.main import main

CASE = fastucp.load("kazarlis10")
ALL_ON = np.ones((10, 24), int)


def all_on(case):
    return np.ones((len(case.units), case.periods))


def test_a_commitment_is_dispatched_and_set_against_the_bound_of_auto():
    result = fastucp.solve(CASE, all_on)
    assert result.total_cost == fastucp.dispatch(CASE, ALL_ON).total_cost
    assert result.lower_bound == fastucp.solve(CASE).lower_bound
    assert (result.method, result.status) == (f"{__name__}:all_on", "feasible")
    assert fastucp.check(CASE, result) == []


def test_a_stream_keeps_its_cheapest_sound_commitment_and_is_closed_once_the_gap_is_proven():
    best, closed = fastucp.solve(CASE), []

    def stream(case):
        table = np.zeros_like(ALL_ON)  # one table, changed in place
        try:
            for rows in (0, 1, best.commitment):
                table[:] = rows
                yield table
            pytest.fail("it was read past the gap")
        finally:
            table[:] = 0
            closed.append(True)

    result = fastucp.solve(CASE, stream, gap=0.01)
    assert (result.total_cost, result.status, closed) == (best.total_cost, "optimal", [True])
    assert len(result.history) == 2


def test_an_endless_stream_ends_at_the_time_limit_and_a_late_commitment_counts():
    assert fastucp.solve(CASE, lambda case: repeat(ALL_ON), time_limit=0.05).commitment.all()
    late = fastucp.solve(CASE, all_on, time_limit=1e-9)
    assert late.commitment.all() and late.lower_bound is None


def test_ctrl_c_keeps_the_best_so_far():
    def interrupted(case):
        yield ALL_ON
        raise KeyboardInterrupt

    with pytest.raises(fastucp.Interrupted) as caught:
        fastucp.solve(CASE, interrupted)
    assert caught.value.result.commitment.all()


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        (lambda case: None, fastucp.NoSolutionError, "gave no commitment"),
        (lambda case: iter([]), fastucp.NoSolutionError, "gave no commitment"),
        (lambda case: 0 * ALL_ON, fastucp.NoSolutionError, "last commitment.*period"),
        (lambda case: ALL_ON.T, fastucp.InputError, r"has shape \(24, 10\)"),
        (lambda case: (k * ALL_ON for k in count(1)), fastucp.InputError, "commitment 2 of .* is 2"),
        (lambda case: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_faults_are_named(method, error, words):
    with pytest.raises(error, match=words):
        fastucp.solve(CASE, method)


def test_it_has_no_options():
    with pytest.raises(fastucp.InputError, match="all_on' has no option 'keep'"):
        fastucp.solve(CASE, partial(all_on), keep=3)


def test_windows_warm_starts_and_networks():
    assert fastucp.solve(CASE, all_on, window=12).commitment.all()
    best = fastucp.solve(CASE)
    assert fastucp.solve(CASE, all_on, warm_start=best).total_cost == best.total_cost
    network = fastucp.generate(12, 8, stores=1, buses=4)
    assert fastucp.solve(network, fastucp.solve).gap < 0.02
    futures = fastucp.generate(8, 6, scenarios=2)
    assert fastucp.solve(futures, fastucp.solve).total_cost == pytest.approx(
        fastucp.solve(futures).total_cost
    )


def test_commands_find_it_in_the_current_folder_and_never_reuse_its_results(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    bench = "bench kazarlis10 --methods my_list:solve --seeds 1 -o runs.json"
    batch = "batch kazarlis10 --method my_list:solve -o out"
    costs = []
    for answer in ("[[1] * 24] * 10", "__import__('fastucp').solve(case)"):
        (tmp_path / "my_list.py").write_text(f"def solve(case):\n    return {answer}\n")
        assert main(bench.split()) == main(batch.split()) == 0
        (row,) = json.loads((tmp_path / "runs.json").read_text())["measurements"]
        assert row["method"] == "my_list:solve" and row["gap"] is not None
        assert (
            json.loads(next(tmp_path.glob("out/kazarlis10*.json")).read_text())["total_cost"] == row["cost"]
        )
        costs.append(row["cost"])
        del sys.modules["my_list"]
    assert costs[1] < costs[0]
    for name, words in (("no_such:solve", "can't import no_such"), ("my_list:run", "has no function 'run'")):
        assert main(["solve", "simon10", "--method", name]) != 0
        assert words in capsys.readouterr().err
    del sys.modules["my_list"]
