import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastucp
from fastucp.cli.main import main
from fastucp.studies import batch
from tests.report.samples import network_result
from tests.studies.helpers import small_cases, summary


@pytest.fixture
def threads():
    with ThreadPoolExecutor(1) as executor:
        yield executor


@pytest.fixture
def solved(monkeypatch):
    """The name of each case that is solved on a thread of this process."""
    names = []

    def solve(case, **keywords):
        names.append(case.name)
        return fastucp.solve(case, **keywords)

    monkeypatch.setattr(batch, "solve", solve)
    return names


def test_bad_cases_cost_only_themselves(tmp_path, threads):
    good = small_cases(1)[0]
    cases = [tmp_path / "missing.json", good.replace(demand=9 * good.demand), 42, good, "simon10"]
    outcomes = fastucp.solve_many(cases, tmp_path / "out", executor=threads)
    kinds = [fastucp.InputError, fastucp.InfeasibleError, fastucp.InputError, fastucp.Result, fastucp.Result]
    assert [type(outcome) for outcome in outcomes] == kinds
    assert outcomes[3].case is good
    rows = summary(tmp_path / "out")
    assert [row["status"] == "failed" for row in rows] == [True, True, True, False, False]
    assert "no such file" in rows[0]["error"]
    assert float(rows[3]["total_cost"]) == pytest.approx(outcomes[3].total_cost)
    assert fastucp.check(good, tmp_path / "out" / rows[3]["file"]) == []


def test_the_outcomes_give_a_summary_frame_that_tells_of_shed_load(threads, monkeypatch):
    pytest.importorskip("pandas")
    result = network_result()
    monkeypatch.setattr(batch, "solve", lambda case, **_: result)
    frame = fastucp.solve_many([result.case, "nowhere.json"], executor=threads).to_frame()
    assert frame["status"].tolist() == ["feasible", "failed"]
    assert frame.loc[0, ["total_cost", "shed_mwh", "missing_reserve_mwh"]].tolist() == [37150, 20, 60]
    assert np.isnan(frame.loc[1, "gap"])


def test_a_networks_solution_is_reused_until_any_part_changes(tmp_path, threads, monkeypatch):
    result = network_result()
    case = result.case
    monkeypatch.setattr(batch, "solve", lambda case, **_: result)
    fastucp.solve_many([case], tmp_path, executor=threads)
    monkeypatch.setattr(batch, "solve", None)
    (again,) = fastucp.solve_many([case], tmp_path, executor=threads)
    assert again.binding_limits == result.binding_limits and np.array_equal(again.level, result.level)
    changed = [
        case.with_unit("pit", bus="isle"),
        case.with_unit("pit", reserve_max=0),
        case.replace(storage=[case.storage[0].replace(loss=0.1)]),
        case.replace(lines=[case.lines[0].replace(limit=81), case.lines[1]]),
        case.replace(contingencies=[]),
        case.replace(shed_cost=999),
    ]
    assert len({batch.fingerprint(each) for each in (case, *changed)}) == 7


def test_a_rerun_solves_only_what_changed(tmp_path, threads, solved):
    cases = small_cases(4)
    first = fastucp.solve_many(cases, tmp_path, executor=threads)
    rows = summary(tmp_path)
    solved.clear()
    again = fastucp.solve_many(cases, tmp_path, executor=threads, threads=2)
    assert solved == []
    assert summary(tmp_path) == rows
    assert all(np.array_equal(a.output, b.output) for a, b in zip(first, again, strict=True))

    # The old schedule keeps every rule of the changed case, so only the fingerprint can tell.
    cases[0] = cases[0].replace(reserve=0)
    (tmp_path / rows[1]["file"]).write_text('{"format": "fastucp-sol')
    edited = tmp_path / rows[2]["file"]
    edited.write_text(json.dumps(json.loads(edited.read_text()) | {"total_cost": 1}))
    fastucp.solve_many(cases, tmp_path, executor=threads)
    assert solved == [case.name for case in cases[:3]]


@pytest.mark.parametrize(
    "options",
    [
        {"seed": np.int64(1)},
        {"gap": 0.01},
        {"method": "dp"},
        {"window": 6},
        {"warm_start": np.ones((10, 12))},
    ],
)
def test_other_options_solve_again(tmp_path, threads, solved, options):
    for keywords in ({}, options, options):
        assert isinstance(
            fastucp.solve_many(small_cases(1), tmp_path, executor=threads, **keywords)[0], fastucp.Result
        )
    assert len(solved) == 2


def test_a_fingerprint_sees_every_part_of_a_case_and_survives_its_file(tmp_path):
    case = small_cases(1)[0].replace(renewables=[fastucp.Renewable("wind", p_max=range(12))])
    changed = [
        case.replace(demand=case.demand + 1e-9),
        case.replace(reserve_rule="ramp_limited"),
        case.replace(renewables=[fastucp.Renewable("wind", p_max=5)]),
        case.with_unit("base1", status=1),
        case.with_unit("base1", startup_cost={"fixed": 1, "boiler": 2, "cooling_hours": 3}),
    ]
    assert len({batch.fingerprint(each) for each in (case, *changed)}) == 6
    case.save(tmp_path / "case.json")
    assert batch.fingerprint(fastucp.load(tmp_path / "case.json")) == batch.fingerprint(case)


def test_every_name_gets_a_file_of_its_own_inside_the_folder(tmp_path, threads):
    names = ["same", "same", "SAME", "same-2", "../up", "=1+1", "a,b\nc", "..", "电" * 200]
    cases = [case.replace(name=name) for case, name in zip(small_cases(len(names)), names, strict=True)]
    fastucp.solve_many(cases, tmp_path / "out", executor=threads, gap=0.05)
    rows = summary(tmp_path / "out")
    assert [row["case"] for row in rows] == [*names[:5], "'=1+1", *names[6:]]
    assert len({row["file"].casefold() for row in rows}) == len(names)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    for case, row in zip(cases, rows, strict=True):
        assert fastucp.check(case, tmp_path / "out" / row["file"]) == []


def test_a_solution_that_cannot_be_written_fails_only_its_case(tmp_path, threads):
    cases = small_cases(2)
    (tmp_path / f"{cases[0].name}.solution.json").mkdir()
    blocked, written = fastucp.solve_many(cases, tmp_path, executor=threads)
    assert "can't write it" in str(blocked)
    assert isinstance(written, fastucp.Result)


def test_ctrl_c_keeps_what_is_done(tmp_path, threads):
    def interrupt(done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batch.Batch(small_cases(3), tmp_path, {}, None).run(threads, interrupt)
    assert [row["status"] for row in summary(tmp_path)].count("not run") == 2
    assert len(list(tmp_path.glob("*.solution.json"))) == 1


@pytest.mark.parametrize("fault", ["infeasible", "unreadable"])
def test_a_changed_case_that_fails_sets_its_old_solution_aside(tmp_path, threads, solved, fault):
    case, path, out = small_cases(1)[0], tmp_path / "day.json", tmp_path / "out"

    def files_after_a_run():
        fastucp.solve_many([path], out, executor=threads)
        return [file.name for file in out.glob("day*")]

    case.save(path)
    assert files_after_a_run() == ["day.solution.json"]
    case.replace(demand=9 * case.demand).save(path) if fault == "infeasible" else path.write_text("{")
    assert files_after_a_run() == ["day.solution.json.outdated"]
    solved.clear()
    case.save(path)
    assert (files_after_a_run(), solved) == (["day.solution.json"], [])
    case.replace(reserve=0).save(path)
    assert files_after_a_run() == ["day.solution.json"]


def test_a_workers_notice_reaches_the_caller_with_its_case(threads):
    with pytest.warns(fastucp.Notice, match="simon10: the warm start") as notices:
        fastucp.solve_many(["simon10"], executor=threads, warm_start=np.zeros((10, 24)))
    assert [notice.filename for notice in notices] == [__file__]


def test_a_closed_executor_fails_each_case(threads):
    threads.shutdown()
    first, second = fastucp.solve_many(small_cases(2), executor=threads)
    assert "after shutdown" in str(first)
    assert str(second) == "the executor broke before this case was run"


def test_no_cases_give_no_results():
    assert fastucp.solve_many([]) == []


@pytest.mark.parametrize(
    ("cases", "keywords", "message"),
    [
        ("simon10", {}, "cases: must be a list"),
        (["simon10"], {"workers": 0}, "workers: must be a whole number of at least 1"),
        (["simon10"], {"executor": "dask"}, "executor: must be a concurrent.futures.Executor"),
        (["simon10"], {"executor": ThreadPoolExecutor(), "workers": 2}, "can't go with an executor"),
        (["simon10"], {"sed": 1}, "did you mean 'seed'"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(tmp_path, cases, keywords, message):
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.solve_many(cases, tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()


def test_an_input_is_never_overwritten(tmp_path):
    small_cases(1)[0].save(tmp_path / "summary.csv")
    with pytest.raises(fastucp.InputError, match="is an input file"):
        fastucp.solve_many([tmp_path / "summary.csv"], tmp_path)


def test_the_command_reports_failures_and_skips_on_a_rerun(tmp_path, capsys):
    paths = [tmp_path / folder / "day.json" for folder in "ab"]
    for case, path in zip(small_cases(2), paths, strict=True):
        path.parent.mkdir()
        case.save(path)
    words = ["-o", str(tmp_path / "out"), "--workers", "1", *map(str, paths)]
    assert main(["batch", *words, "nowhere.json"]) == 2
    told = capsys.readouterr()
    assert "nowhere.json: no such file" in told.err
    assert "1 of 3 failed" in told.err
    assert all(str(path) in told.out for path in paths)
    assert all(len(line) <= 80 or " " not in line for line in told.out.splitlines())
    assert [row["file"] for row in summary(tmp_path / "out")] == [
        "day.solution.json",
        "day-2.solution.json",
        "",
    ]
    assert main(["batch", *words]) == 0
    assert capsys.readouterr().err.count("unchanged") == 2
