"""Streams that fail, silence, wildcards and a gap without its percent sign."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fastucp
from fastucp.cli import console, solve
from fastucp.cli.main import main
from fastucp.cli.wildcards import expand_wildcards

FULL = Path("/dev/full")
needs_full_device = pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")


@needs_full_device
@pytest.mark.parametrize("word", ["cases", "--help"])
def test_a_full_standard_output_is_one_line_and_status_2(word):
    with FULL.open("w") as full:
        done = subprocess.run([sys.executable, "-m", "fastucp", word], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert done.stderr == b"fastucp: error: standard output: can't write it: No space left on device\n"


@needs_full_device
@pytest.mark.parametrize(("stream", "expected"), [("stdout", 2), ("stderr", 0)])
def test_a_full_stream_does_not_cost_the_solution(tmp_path, monkeypatch, stream, expected):
    with FULL.open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, stream, full)
        assert main(["solve", "simon10", "--gap", "1", "-o", str(tmp_path / "plan.json")]) == expected
    assert fastucp.check(fastucp.load("simon10"), tmp_path / "plan.json") == []


def test_a_reader_that_has_gone_and_a_closed_stream_are_no_error(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        for stream in (pipe, None):
            patch.setattr(sys, "stdout", stream)
            assert main(["cases"]) == 0


def test_a_silent_stage_gets_a_heartbeat(command, monkeypatch):
    heard = threading.Event()

    def silent_solve(case, progress, **keywords):
        progress(fastucp.Progress("prices", 0.0, None, 12.0))
        assert heard.wait(60)
        raise fastucp.NoSolutionError("none")

    monkeypatch.setattr(console, "_LONGEST_SILENCE", 0.01)
    monkeypatch.setattr(console, "say", lambda line: line.endswith("s: prices, bound 12.00") and heard.set())
    monkeypatch.setattr(solve, "solve", silent_solve)
    assert command("solve simon10")[0] == 4


@pytest.mark.parametrize(
    ("gap", "expected", "phrase"),
    [("1", 0, "1 means 100%; for 1% write 1%"), ("0.5", 0, "means 50%"), ("5", 2, "for 5% write 5%")],
)
def test_a_gap_without_its_percent_sign_is_pointed_out(command, gap, expected, phrase):
    status, _, messages = command(f"solve simon10 --gap {gap}")
    assert status == expected and phrase in messages


@pytest.mark.parametrize("gap", ["50%", "0.01"])
def test_a_plain_gap_gets_no_note(command, gap):
    assert "note" not in command(f"solve simon10 --gap {gap}")[2]


def test_wildcards_are_expanded_for_shells_that_do_not(command):
    Path("runs [1]").mkdir()
    files = [str(Path("runs [1]", name)) for name in ("a.json", "b.json")]
    for file in files:
        Path(file).write_text("{}")
    words = ["simon10", str(Path("runs [1]", "*.json")), "none*.json"]
    assert expand_wildcards(words) == ["simon10", *files, "none*.json"]
    assert "2 of 2 failed" in command("batch runs*/?.json -o out")[2]


@pytest.mark.parametrize("on_terminal", [False, True])
def test_compile_shows_a_bar(command, monkeypatch, on_terminal):
    def compile_all(progress):
        for done, label in enumerate(["prices", "search", "done"]):
            progress(done, 2, label)

    monkeypatch.setattr("fastucp.solvers.compiling.compile_all", compile_all)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    status, out, messages = command("compile")
    assert (status, out) == (0, "")
    assert f"[{'#' * 12}{'-' * 12}] 1/2 search" in messages and "the kernels are ready" in messages
    assert ("\r" in messages) == on_terminal
