"""Solving many cases, each of which may fail without harm to the rest."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, fields, is_dataclass
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastucp import __version__
from fastucp.api import solve
from fastucp.errors import Error, InputError, collecting_notices, import_extra, notify
from fastucp.formats.cases import load
from fastucp.formats.files import content_stem
from fastucp.model.case import Case
from fastucp.model.fields import argument, is_list, shown, whole_number
from fastucp.model.result import Result
from fastucp.model.unit import Unit
from fastucp.report.findings import missing_reserve, shed_energy
from fastucp.solvers.settings import available_cores, method_name, require_solve_keywords
from fastucp.studies.batch_folder import BatchFolder, SummaryRow, solution_bytes
from fastucp.studies.dask_cluster import watch_over
from fastucp.studies.workers import Watch, as_error, run_locally, run_on

if TYPE_CHECKING:
    import pandas

_KEYWORDS_THAT_CHANGE_NO_SCHEDULE = ("threads", "progress")
_unit_values = attrgetter(*Unit.CLEANERS)


class Outcomes(list[Result | Error]):
    """Each case's Result or Error, in order."""

    rows: Sequence[SummaryRow] = ()

    def to_frame(self) -> "pandas.DataFrame":
        """The batch's summary, with a row for each case."""
        frame: pandas.DataFrame = import_extra("pandas", "pandas").DataFrame(
            self.rows, columns=SummaryRow._fields
        )
        figures = [key for key, kind in SummaryRow.__annotations__.items() if kind == float | None]
        return frame.astype(dict.fromkeys(figures, float))


def solve_many(
    cases: Iterable[Case | str | PathLike[str]],
    folder: str | PathLike[str] | None = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    **keywords: Any,
) -> Outcomes:
    """Solve each case, path or bundled name. Returns its Result, or the Error that it met, in order.

    The cases run on `workers` local processes (default: one a core) or on `executor`, each on one
    thread. `keywords` are those of `solve`. With a `folder`, each solution is written as it comes,
    beside a summary, and a case that is there already, unchanged, is not solved again.
    The list's `to_frame()` gives that summary as a pandas table.
    """
    if not is_list(cases):
        raise InputError(f"cases: must be a list of cases, paths or names, not {shown(cases)}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: must be a concurrent.futures.Executor, not {shown(executor)}; "
            "a Dask client gives one with get_executor()"
        )
    if executor is not None and workers is not None:
        raise InputError("workers: counts local processes, so it can't go with an executor")
    outcomes: dict[int, Result | Error] = {}

    def keep(done: Done) -> None:
        outcomes[done.position] = done.outcome

    batch = Batch(list(cases), folder, keywords, workers)
    batch.run(executor, keep, watch_over(executor))
    in_order = Outcomes(outcomes[position] for position in sorted(outcomes))
    in_order.rows = batch.rows
    return in_order


def fingerprint(*parts: Any) -> str:
    """The same for the same case and settings, in the same release."""
    content = json.dumps([__version__, *parts], sort_keys=True, default=_plain)
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if callable(value):
        return method_name(value)
    if isinstance(value, Unit):
        return _unit_values(value)
    if is_dataclass(value) and not isinstance(value, Result):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    array = np.asarray(value.commitment if isinstance(value, Result) else value)
    return repr(value) if array.dtype == object else array.tolist()


class Done(NamedTuple):
    position: int
    outcome: Result | Error
    reused: bool = False


@dataclass(frozen=True)
class _Job:
    position: int
    case: Case
    keywords: dict[str, Any]
    fingerprint: str


class _Solved(NamedTuple):
    """The result's fields, less the case, and its file laid out: the one parent should have little to do."""

    found: dict[str, Any]
    content: bytes
    notices: list[str]


def _solve(job: _Job) -> _Solved:
    with collecting_notices() as notices:
        result = solve(job.case, **job.keywords)
    found = {field.name: getattr(result, field.name) for field in fields(Result) if field.name != "case"}
    return _Solved(found, solution_bytes(result, job.fingerprint) if job.fingerprint else b"", notices)


class Batch:
    """Cases are read and files written here, so workers need no shared disk. `rows` is the summary."""

    def __init__(
        self,
        sources: list[Any],
        folder: str | PathLike[str] | None,
        keywords: dict[str, Any],
        workers: int | None,
        read: Callable[[Any], Case] = load,
        other_inputs: Iterable[Path] = (),
    ) -> None:
        keywords = require_solve_keywords(keywords)
        count = available_cores() if workers is None else argument("workers", workers, whole_number, 1)
        self._workers = max(min(count, len(sources)), 1)
        self._sources, self._keywords, self._read = sources, {"threads": 1, **keywords}, read
        self.rows = [SummaryRow(_label(source, i), "not run") for i, source in enumerate(sources)]
        self._folder = None
        if folder is not None:
            names = [
                content_stem(source) if _is_path(source) else row.case
                for source, row in zip(sources, self.rows, strict=True)
            ]
            self._folder = BatchFolder(folder, names, [*map(Path, filter(_is_path, sources)), *other_inputs])

    def run(self, executor: Executor | None, tell: Callable[[Done], None], watch: Watch = None) -> None:
        """`tell` hears of each case as it ends. The summary is written even after Ctrl-C."""

        def finish(done: Done) -> None:
            self.rows[done.position] = self._row(done)
            tell(done)

        jobs = self._jobs(finish)
        ended = (
            run_locally(_solve, jobs, self._workers)
            if executor is None
            else run_on(executor, _solve, jobs, watch)
        )
        try:
            with closing(ended):
                for job, outcome in ended:
                    finish(Done(job.position, self._kept(job, outcome)))
            for job in jobs:
                finish(Done(job.position, Error("the executor broke before this case was run")))
        finally:
            if self._folder:
                self._folder.save_summary(self.rows)

    def _jobs(self, finish: Callable[[Done], None]) -> Iterator[_Job]:
        """The cases that need a solve, read one by one. The others are finished on the way."""
        settings = {k: v for k, v in self._keywords.items() if k not in _KEYWORDS_THAT_CHANGE_NO_SCHEDULE}
        # The user's own function may have changed since, in ways that nothing here can see.
        reuses = not callable(settings.get("method"))
        for position, source in enumerate(self._sources):
            try:
                case = source if isinstance(source, Case) else self._read(source)
            except Error as error:
                self._set_aside(position)
                finish(Done(position, error))
                continue
            mark = fingerprint(case, settings) if self._folder else ""
            if self._folder and reuses and (earlier := self._folder.earlier_result(position, case, mark)):
                finish(Done(position, earlier, reused=True))
            else:
                self._set_aside(position)
                yield _Job(position, case, self._keywords, mark)

    def _set_aside(self, position: int) -> None:
        if self._folder:
            self._folder.set_aside(position)

    def _kept(self, job: _Job, outcome: _Solved | BaseException) -> Result | Error:
        if isinstance(outcome, BaseException):
            return as_error(outcome)
        for notice in outcome.notices:
            notify(f"{self.rows[job.position].case}: {notice}")
        if self._folder:
            try:
                self._folder.save(job.position, outcome.content)
            except InputError as error:
                return error
        return Result(case=job.case, **outcome.found)

    def _row(self, done: Done) -> SummaryRow:
        label, result = self.rows[done.position].case, done.outcome
        if isinstance(result, Error):
            return SummaryRow(label, "failed", error="; ".join(str(result).splitlines()))
        file = self._folder.file_names[done.position] if self._folder else None
        figures = (result.total_cost, result.lower_bound, result.gap, result.seconds)
        return SummaryRow(
            label, result.status, *figures, file, None, shed_energy(result), missing_reserve(result)
        )


def _is_path(source: Any) -> bool:
    """As against a case, a DataFrame or pasted text."""
    return isinstance(source, str | PathLike) and str(source).isprintable() and str(source) != ""


def _label(source: Any, position: int) -> str:
    if isinstance(source, Case):
        return source.name
    return str(source) if _is_path(source) else f"case {position + 1}"
