"""Solving many cases, with one solution file each and a summary."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from fastucp import __version__
from fastucp.api import solve
from fastucp.errors import Error, InputError
from fastucp.formats.cases import load
from fastucp.formats.files import as_path, content_stem, read_bytes, require_writable, write_bytes
from fastucp.formats.json_text import json_bytes, parse_json
from fastucp.formats.solution_json import result_from_dict
from fastucp.formats.tables.output import delimited_bytes
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.fields import argument, is_list, shown, whole_number
from fastucp.model.result import Result
from fastucp.solvers.settings import available_cores, require_solve_keywords
from fastucp.studies.workers import as_error, run_locally, run_on

SUMMARY_FILE = "summary.csv"
SUMMARY_HEADER = ("case", "status", "total_cost", "lower_bound", "gap", "seconds", "file", "error")


def solve_many(
    cases: Iterable[Case | str | PathLike[str]],
    folder: str | PathLike[str] | None = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    **keywords: Any,
) -> list[Result | Error]:
    """Solve each case, path or bundled name. Returns its Result, or the Error that it met, in order.

    The cases run on `workers` local processes (default: one a core) or on `executor`, each on one
    thread. `keywords` are those of `solve`. With a `folder`, each solution is written as it comes,
    beside a summary, and a case that is there already, unchanged, is not solved again.
    """
    if not is_list(cases):
        raise InputError(f"cases: must be a list of cases, paths or names, not {shown(cases)}")
    outcomes: dict[int, Result | Error] = {}
    batch = Batch(list(cases), folder, keywords)
    batch.run(executor, workers, lambda entry, outcome: outcomes.update({entry.position: outcome}))
    return [outcomes[position] for position in sorted(outcomes)]


@dataclass
class Entry:
    position: int
    source: Any
    label: str
    file_name: str
    reused: bool = False
    row: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class _Job:
    position: int
    case: Case
    keywords: dict[str, Any]
    fingerprint: str


def _solve(job: _Job) -> Result:
    return solve(job.case, **job.keywords)


def fingerprint(*parts: Any) -> str:
    """The same for the same case and settings, in the same release."""
    content = [part.to_dict() if isinstance(part, Case) else part for part in (__version__, *parts)]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=_plain).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    return value.commitment.tolist() if isinstance(value, Result) else value.tolist()


class Batch:
    """Cases are read and files written here, so workers need no shared disk."""

    def __init__(
        self,
        sources: list[Any],
        folder: str | PathLike[str] | None,
        keywords: dict[str, Any],
        read: Callable[[Any], Case] = load,
        other_inputs: Iterable[Path] = (),
    ) -> None:
        require_solve_keywords(keywords)
        self._keywords, self._read = {"threads": 1, **keywords}, read
        self._folder = None if folder is None else as_path(folder)
        self.entries = list(_entries(sources))
        if self._folder:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"{folder}: can't make this folder: {error.strerror}") from None
            paths = [Path(source) for source in sources if isinstance(source, str | PathLike)]
            inputs = {path.resolve() for path in (*paths, *other_inputs)}
            require_writable(self._folder / SUMMARY_FILE)
            for name in (SUMMARY_FILE, *(entry.file_name for entry in self.entries)):
                if (self._folder / name).resolve() in inputs:
                    raise InputError(f"{self._folder / name}: is an input file, which is never overwritten")

    def run(
        self, executor: Executor | None, workers: int | None, tell: Callable[[Entry, Result | Error], None]
    ) -> None:
        if executor is not None and workers is not None:
            raise InputError(
                "workers: counts local processes, so it can't go with an executor or a scheduler"
            )
        count = available_cores() if workers is None else argument("workers", workers, whole_number, 1)

        def finish(entry: Entry, outcome: Result | Error) -> None:
            if isinstance(outcome, Result):
                figures = (outcome.total_cost, outcome.lower_bound, outcome.gap, outcome.seconds)
                entry.row = [
                    entry.label,
                    outcome.status,
                    *("" if x is None else x for x in figures),
                    entry.file_name,
                    "",
                ]
            else:
                entry.row = [entry.label, "failed", "", "", "", "", "", "; ".join(str(outcome).splitlines())]
            tell(entry, outcome)

        jobs = self._jobs(finish)
        finished: Any = run_on(executor, _solve, jobs) if executor else run_locally(_solve, jobs, count)
        try:
            with closing(finished):
                for job, outcome in finished:
                    finish(self.entries[job.position], self._kept(job, outcome))
            for job in jobs:
                finish(self.entries[job.position], Error("the executor broke before this case was run"))
        finally:
            if self._folder:
                rows = [entry.row or [entry.label, "not run", *[""] * 6] for entry in self.entries]
                write_bytes(self._folder / SUMMARY_FILE, delimited_bytes([[SUMMARY_HEADER, *rows]], "csv"))

    def _jobs(self, finish: Callable[[Entry, Result | Error], None]) -> Iterator[_Job]:
        # The thread count doesn't change a schedule.
        settings = {key: value for key, value in self._keywords.items() if key not in ("threads", "progress")}
        for entry in self.entries:
            try:
                case = entry.source if isinstance(entry.source, Case) else self._read(entry.source)
            except Error as error:
                finish(entry, error)
                continue
            job = _Job(
                entry.position, case, self._keywords, fingerprint(case, settings) if self._folder else ""
            )
            if earlier := self._earlier_result(job):
                entry.reused = True
                finish(entry, earlier)
            else:
                yield job

    def _earlier_result(self, job: _Job) -> Result | None:
        if not self._folder:
            return None
        try:
            content = parse_json(read_bytes(self._folder / self.entries[job.position].file_name))
            result = result_from_dict(job.case, content)
        except InputError:
            return None
        return (
            result
            if content.get("fingerprint") == job.fingerprint and not broken_rules(job.case, result)
            else None
        )

    def _kept(self, job: _Job, outcome: Result | BaseException) -> Result | Error:
        if not isinstance(outcome, Result):
            return as_error(outcome)
        if self._folder:
            content = json_bytes(outcome.to_dict() | {"fingerprint": job.fingerprint})
            try:
                write_bytes(self._folder / self.entries[job.position].file_name, content)
            except InputError as error:
                return error
        return replace(outcome, case=job.case)


def _entries(sources: list[Any]) -> Iterator[Entry]:
    taken: set[str] = set()
    for position, source in enumerate(sources):
        is_path = isinstance(source, str | PathLike) and str(source).isprintable() and str(source)
        label = (
            source.name if isinstance(source, Case) else str(source) if is_path else f"case {position + 1}"
        )
        stem = name = (
            re.sub(r"[^\w.-]+", "_", content_stem(source) if is_path else label).strip(".")[:60] or "case"
        )
        copy = 1
        while name.lower() in taken:
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name.lower())
        yield Entry(position, source, label, f"{name}.solution.json")
