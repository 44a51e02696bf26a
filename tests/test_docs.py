"""The README and the docs: their examples run, their links lead somewhere, and they cover the interface."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastucp
from bench.readme import speed_section, with_measured_figures
from fastucp.cli.main import COMMANDS, main
from tests.rts_tables import write_tables

ROOT = Path(__file__).parent.parent
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
}


def blocks(page, languages="python|sh"):
    """Blocks in `bash` set up an environment, and those in `text` need more than one machine or minute."""
    return re.findall(rf"^```({languages})\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_a_pages_examples_run_in_order_in_an_empty_folder(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = latest = ""
    if page == "docs/tutorial.md":  # in place of the download; the page's `text` blocks are of the real data
        write_tables(tmp_path / "RTS-GMLC" / "RTS_Data")
    for language, code in blocks(page, "python|sh|output"):
        if language == "output":  # what the example before it prints, with "..." for what is left out
            pattern = ".*".join(map(re.escape, "".join(code.split()).split("...")))
            assert re.search(pattern, "".join(latest.split())), f"{code}\n{latest}"
            continue
        done = subprocess.run(
            [sys.executable, "-c", code] if language == "python" else ["bash", "-e", "-c", code],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        latest = done.stdout
        printed += latest
    # An example that prints rows of a table is the source of that table on its page.
    assert [row for row in re.findall(r"^\| .* \|$", printed, re.MULTILINE) if row not in PAGES[page]] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        text = target.read_text(encoding="utf-8") if anchor and target.is_file() else ""
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        anchors = {re.sub(r"[^\w\- ]", "", heading).replace(" ", "-") for heading in headings}
        if not target.is_file() or (anchor and anchor not in anchors):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_ci_runs_the_readmes_test_command():
    _, (_, testing) = blocks("README.md", "bash")
    assert testing in (ROOT / ".ci" / "run").read_text()


def test_the_readmes_figures_are_those_of_the_benchmarks():
    """`python -m bench.figures readme` copies them."""
    readme = PAGES["README.md"]
    assert with_measured_figures(readme) == readme
    assert not re.search(r"\d", re.sub(r"(?m)^\|.*", "", speed_section(readme))), "a figure outside the table"


def test_every_public_name_is_documented():
    manual = "".join(PAGES.values())
    assert [name for name in fastucp.__all__ if not re.search(rf"[`.]{name}\b", manual)] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_documented(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"--(?:no-)?([a-z][a-z0-9-]+)", capsys.readouterr().out)) - {"output"}
    manual = "".join(PAGES.values())
    assert [f for f in flags if f"--{f}" not in manual and f"`{f.replace('-', '_')}`" not in manual] == []


def test_the_architecture_pages_method_solves_a_case():
    from fastucp.solvers.settings import Settings
    from fastucp.solvers.solve_state import SolveState

    ((_, code),) = blocks("docs/architecture.md")
    module, run = {}, SolveState(fastucp.load("simon10"), Settings())
    exec(code, module)
    module["solve"](run)
    assert run.result().commitment.all()
