"""The wheel works away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_only_the_typed_package(unpacked):
    assert [entry.name for entry in unpacked.iterdir() if entry.suffix != ".dist-info"] == ["fastucp"]
    assert (unpacked / "fastucp" / "py.typed").is_file()
    assert all((unpacked / "fastucp" / "report" / name).is_file() for name in ("page.css", "page.js"))


def test_the_wheel_finds_its_bundled_cases(unpacked, tmp_path):
    code = (
        "import json; from fastucp.formats.bundled import bundled_cases; from fastucp import load;"
        "print(json.dumps({str(file): load(name).name for name, file in bundled_cases().items()}))"
    )
    environment = os.environ | {"PYTHONPATH": str(unpacked)}
    found = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment))
    assert {Path(file).parent for file in found} == {unpacked / "fastucp" / "cases"}
    assert sorted(found.values()) == sorted(file.stem for file in ROOT.glob("cases/*.json"))
