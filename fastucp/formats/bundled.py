"""The cases that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def bundled_cases() -> dict[str, Path]:
    """Each bundled name with its file, smallest first."""
    # A wheel carries the folder inside the package; a checkout has it beside the package.
    folder = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"
    files = sorted(folder.glob("*.json"), key=lambda file: (len(file.stem), file.stem))
    return {file.stem: file for file in files}
