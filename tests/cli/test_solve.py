import json
import subprocess
import sys
from pathlib import Path

import pytest

import fastucp
from fastucp.cli.console import ProgressPrinter
from fastucp.cli.main import COMMANDS


def test_solve_prints_the_schedule_and_its_costs(command):
    status, out, _ = command("solve simon10")
    assert status == 0
    assert out.splitlines()[4].split()[:3] == ["1", "1,160.0", "1111111001"]
    for label, figure in (
        ("Start-up cost", "507.00"),
        ("Shut-down cost", "29.00"),
        ("Total cost", "83,350.08"),
    ):
        assert f"{label} {figure}" in " ".join(out.split())


@pytest.mark.parametrize(
    ("flags", "method", "verdict"),
    [
        ("--gap 1%", "auto", "optimal"),
        ("--gap 0.0001 --seed 3 --threads 1 --time-limit 60", "auto", "feasible"),
        ("--method exact", "exact", "optimal"),
        ("--keep 50", "dp", "feasible"),
        ("--preset paper --iterations 3", "acs", "feasible"),
        ("--rule as --visibility cost --no-local-search --ants 4 --alpha 2 --tau0 1e-6", "acs", "feasible"),
    ],
)
def test_json_is_the_solution_alone(command, flags, method, verdict):
    status, out, _ = command(f"solve simon10 --json {flags}")
    solution = json.loads(out)
    assert (status, solution["method"], solution["status"]) == (0, method, verdict)
    assert fastucp.check(fastucp.load("simon10"), solution) == []


def test_generate_solve_check_and_warm_start(command):
    assert command("generate --units 30 --periods 12 --seed 2 -o fleet.json")[0] == 0
    assert command("solve fleet.json -o plan.json")[0] == 0
    assert command("check fleet.json plan.json")[0] == 0
    plan = json.loads(Path("plan.json").read_text())
    warm = json.loads(command("solve fleet.json --warm-start plan.json --json")[1])
    assert warm["history"][0]["cost"] == pytest.approx(plan["total_cost"])

    next(iter(plan["output"].values()))[4] += 1
    Path("plan.json").write_text(json.dumps(plan))
    status, out, _ = command("check fleet.json plan.json")
    assert status == 1 and "period 5" in out


def test_cases_lists_the_bundled_ones(command):
    names = {"simon10", *(f"kazarlis{count}" for count in (10, 20, 40, 60, 80, 100))}
    assert names <= set(command("cases")[1].split())


@pytest.mark.parametrize(
    ("line", "expected", "phrase"),
    [
        ("solve simon1", 2, "simon10"),
        ("solve simon10 --gap lots", 2, "--gap"),
        ("solve simon10 --threads 0", 2, "threads"),
        ("solve simon10 --method dp --ants 3", 2, "ants"),
        ("solve simon10 -o missing/plan.json", 2, "missing"),
        ("solve kazarlis100 --method dp", 2, "auto"),
        ("solve", 2, "CASE"),
        ("sovle simon10", 2, "solve"),
        ("generate --units 0 -o fleet.json", 2, "units"),
        ("solve simon10 --reserve 20%", 3, "periods 5 to 17"),
        ("solve simon10 --reserve 20%", 3, "--cap-reserve"),
        ("solve kazarlis100 --time-limit 1e-9", 4, "allow more"),
    ],
)
def test_a_failure_is_one_line_and_its_status(command, line, expected, phrase):
    status, out, messages = command(line)
    assert (status, out) == (expected, "")
    assert phrase in messages and messages.count("\n") == 1


def test_cap_reserve_gives_the_papers_case(command):
    status, out, messages = command("solve simon10 --reserve 20% --cap-reserve")
    assert status == 0 and "83,350.08" in out and "5 to 17" in messages


def test_long_work_shows_progress_and_compiling_is_said_once(capsys):
    show = ProgressPrinter()
    for stage, seconds in (("compiling", 0), ("compiling", 9), ("prices", 0.5), ("search", 3), ("search", 4)):
        show(fastucp.Progress(stage, seconds, 200.0, 199.0))
    compiling, search = capsys.readouterr().err.splitlines()
    assert "compiling" in compiling
    assert search == "fastucp: 3 s: search, cost 200.00, bound 199.00, gap 0.5000%"


@pytest.mark.parametrize("words", ["--help", *(f"{name} --help" for name in COMMANDS), "cases"])
def test_help_imports_nothing_heavy(words):
    line = [sys.executable, "-X", "importtime", "-m", "fastucp", *words.split()]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.split("|")[-1].strip() for row in done.stderr.splitlines()}
    assert "fastucp.cli.main" in imported
    assert not imported & {"numba", "highspy", "matplotlib", "pandas", "distributed"}


def test_auto_says_how_to_go_on_only_when_it_stops_short(command):
    assert "add --method exact --time-limit 60" in command("solve simon10 --gap 0")[2]
    assert "lengthen --window" in command("solve simon10 --gap 0 --window 12")[2]
    assert "to go on" not in command("solve simon10 --gap 1%")[2]
