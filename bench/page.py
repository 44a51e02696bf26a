"""The marked blocks of the pages under docs/."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def rewrite_block(name: str, text: str) -> None:
    opening = f"<!-- {name} -->"
    closing = f"<!-- /{name} -->"
    block = re.compile(f"{opening}.*?{closing}", re.DOTALL)
    page = page_of(name)
    content = block.sub(lambda _: f"{opening}\n{text}\n{closing}", page.read_text(encoding="utf-8"))
    page.write_text(content, encoding="utf-8")


def page_of(name: str) -> Path:
    pages = [page for page in DOCS.glob("*.md") if f"<!-- {name} -->" in page.read_text(encoding="utf-8")]
    if len(pages) != 1:
        raise LookupError(f"{len(pages)} pages have a block marked <!-- {name} -->")
    return pages[0]


def percent(share: float | None, digits: int = 3) -> str:
    return "" if share is None else f"{round(share, digits + 2) + 0.0:.{digits}%}"


def seconds(value: float | None) -> str:
    return "" if value is None else f"{value:.{3 if value < 1 else 2 if value < 10 else 1}f}"


def ratio(value: float) -> str:
    return f"{value:,.{2 if value < 3 else 1 if value < 20 else 0}f}×"
