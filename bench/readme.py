"""The README's figures, which are cells of the tables in docs/benchmarks.md."""

import re

from bench.page import DOCS, table

README = DOCS.parent / "README.md"
_TABLE = re.compile(r"(?:^\|.*\|\n)+", re.MULTILINE)
_SPEED = re.compile(r"^## Speed\n.*?(?=^## )", re.MULTILINE | re.DOTALL)


def _cells(text: str) -> list[list[str]]:
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines())
    return [header, *rows]


def speed_section(readme: str) -> str:
    return _SPEED.search(readme)[0]


def with_measured_figures(readme: str) -> str:
    """Each row under "Speed" is filled in from the first measured row that has its name and its columns."""
    tables = list(map(_cells, _TABLE.findall((DOCS / "benchmarks.md").read_text(encoding="utf-8"))))

    def measured(name: str, titles: list[str]) -> list[str]:
        for header, *rows in tables:
            for row in rows:
                if row[0] == name and set(titles) <= set(header):
                    return [row[header.index(title)] for title in titles]
        raise LookupError(f"docs/benchmarks.md has no row {name!r} with the columns {titles}")

    def filled(found: re.Match[str]) -> str:
        header, *rows = _cells(found[0])
        return table(header, [[row[0], *measured(row[0], header[1:])] for row in rows]) + "\n"

    section = speed_section(readme)
    return readme.replace(section, _TABLE.sub(filled, section))


def copy_figures() -> None:
    README.write_text(with_measured_figures(README.read_text(encoding="utf-8")), encoding="utf-8")
