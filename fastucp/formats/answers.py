"""The user's answers to the readers' questions: pairs of THEIRS=OURS, as an argument or in a file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fastucp.errors import InputError, labelled
from fastucp.formats.encoding import decode
from fastucp.formats.files import PathArgument, read_bytes, write_bytes
from fastucp.model.fields import shown

_HEADING = "# fastucp --columns: one THEIRS = OURS a line. A later line overrides an earlier one."
_COMMENT = re.compile(r"#(?!\s*=)|$")


@dataclass
class Answers:
    """`on_file` has the headers of saved answers, which may be meant for other tables too."""

    pairs: dict[str, str] = field(default_factory=dict)
    on_file: set[str] = field(default_factory=set)
    encoding: str | None = None
    lines: list[str] = field(default_factory=list)

    def save(self, path: PathArgument) -> None:
        lines = [_HEADING, *(line for line in self.lines if line != _HEADING), ""]
        write_bytes(path, "\n".join(lines).encode())


def is_answer_file(part: Any) -> bool:
    return isinstance(part, os.PathLike) or (isinstance(part, str) and os.path.isfile(part))  # noqa: PTH113


def read_answers(columns: Any, encoding: str | None = None) -> Answers:
    """`columns` is a mapping, text, a file, or a list of those."""
    answers = Answers()
    parts = list(columns) if isinstance(columns, list | tuple) else [] if columns is None else [columns]
    for part in parts + [{"encoding": encoding}] * (encoding is not None):
        if is_answer_file(part):
            lines = decode(read_bytes(part), str(part)).splitlines()
            with labelled(part):
                pairs = _pairs_in_file(lines)
            answers.on_file.update(pairs)
        else:
            pairs = _pairs(part)
            lines = [
                f"{' '.join((theirs.lstrip('# ') or theirs).split())} = {pairs[theirs]}" for theirs in pairs
            ]
        answers.pairs |= pairs
        answers.lines += lines
    if answers.pairs.get("encoding") != "ignore":
        answers.encoding = answers.pairs.pop("encoding", None)
    return answers


def _pairs_in_file(lines: list[str]) -> dict[str, str]:
    pairs = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not _COMMENT.match(line):
            theirs, _, ours = map(str.strip, re.sub(r"(=[^=#]*)#.*", r"\1", line).rpartition("="))
            if not theirs or not ours:
                raise InputError(f"line {number}: expected THEIRS = OURS, not {shown(line)}")
            pairs[theirs] = ours
    return pairs


def _pairs(part: Any) -> dict[str, str]:
    if isinstance(part, str):
        # A comma ends a pair only after its "=", so that THEIRS may hold commas.
        found = re.findall(r"([^=]+)=([^=,]+)(?:,|$)", part)
        if ",".join(map("=".join, found)) != part.removesuffix(","):
            raise InputError(
                f"columns: expected THEIRS=OURS,THEIRS=OURS or a file of them, not {shown(part)}"
            )
        part = dict(found)
    if not isinstance(part, Mapping) or not all(
        isinstance(ours, str | int | float) for ours in part.values()
    ):
        raise InputError(f"columns: must map their headers to ours, not {shown(part)}")
    return {str(theirs).strip(): str(ours).strip() for theirs, ours in part.items()}
