import json

import pytest

import fastucp
from fastucp.cli.main import main
from tests.formats.helpers import CASE_V1, SOLUTION_V1


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_bundled_case_serves_as_a_template(capsys):
    assert main(["convert", "kazarlis10", "-o", "units.csv", "--demand-output", "load.csv"]) == 0
    assert main(["convert", "units.csv", "--demand", "load.csv", "-o", "back.json"]) == 0
    assert fastucp.load("back.json") == fastucp.load("kazarlis10")
    assert capsys.readouterr().err == ""


def test_reserve_and_columns_flags(tmp_path, capsys):
    (tmp_path / "u.csv").write_text("Block,Leistung,Preis\nA,100,20\n")
    (tmp_path / "d.csv").write_text("50\n95\n")
    flags = ["--columns", "Leistung=p_max,Block=name", "--columns", "Preis=cost_linear", "--reserve", "10%"]
    assert main(["convert", "u.csv", "--demand", "d.csv", *flags, "--cap-reserve", "-o", "c.json"]) == 0
    assert fastucp.load("c.json").reserve.tolist() == [5, 5]
    assert "note: reserve is lowered to what the fleet can hold in period 2" in capsys.readouterr().err


def test_check_reads_tables(capsys):
    assert main(["convert", str(CASE_V1), "-o", "case.xlsx"]) == 0
    assert main(["check", "case.xlsx", str(SOLUTION_V1)]) == 0
    assert main(["check", "case.xlsx", str(SOLUTION_V1), "--reserve", "40"]) == 1
    assert "feasible, cost 1,994.00" in capsys.readouterr().out


def test_convert_to_pglib(tmp_path, capsys):
    (tmp_path / "u.csv").write_text("name,p_max,cost_linear\nA,100,20\n\ndemand\n50\n")
    assert main(["convert", "u.csv", "--to", "pglib", "-o", "p.json"]) == 0
    assert json.loads((tmp_path / "p.json").read_text())["time_periods"] == 1
    assert main(["convert", "kazarlis10", "--to", "pglib", "-o", "k.json"]) == 2
    assert "can't express cost_quadratic" in capsys.readouterr().err
    assert not (tmp_path / "k.json").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("convert simon10 --demand d.csv -o d.csv", "is an input file"),
        ("convert simon10 --demand d.csv -o u.csv --demand-output ./d.csv", "is an input file"),
        ("solve simon10 --demand d.csv -o d.csv", "is an input file"),
        ("convert simon10 -o u.csv --demand-output u.csv", "both outputs"),
        ("convert simon10 -o u.json --demand-output l.csv", "only tables"),
        ("convert simon10 -o out.pdf", "unknown extension"),
        ("solve simon10 -o out.pdf", "unknown extension"),
        ("generate --units 3 -o out.pdf", "unknown extension"),
        ("convert simon10 --reserve lots -o out.json", "largest-unit"),
    ],
)
def test_refusals_write_nothing(tmp_path, capsys, words, message):
    (tmp_path / "d.csv").write_text("1000\n" * 24)
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"d.csv": "1000\n" * 24}


def test_generate_writes_tables():
    assert main(["generate", "--units", "4", "--seed", "2", "-o", "fleet.csv"]) == 0
    assert fastucp.load("fleet.csv") == fastucp.generate(4, 24, 2)


def test_the_files_of_a_folder_are_inputs(tmp_path, capsys):
    (tmp_path / "grid").mkdir()
    (tmp_path / "grid" / "buses.csv").write_text("name\nEast\n")
    assert main(["convert", "grid", "-o", "grid/buses.csv"]) == 2
    assert "is an input file" in capsys.readouterr().err
