"""Choosing the reader or writer for a case."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fastucp.errors import InputError, collecting_notices, labelled, notify
from fastucp.formats.answers import Answers, read_answers
from fastucp.formats.case_json import case_from_dict
from fastucp.formats.encoding import decode
from fastucp.formats.files import PathArgument, format_of, write_bytes
from fastucp.formats.json_text import json_bytes, parse_json
from fastucp.formats.oddities import notify_oddities
from fastucp.formats.pglib.reader import case_from_pglib, is_pglib
from fastucp.formats.pglib.writer import pglib_from_case
from fastucp.formats.pypsa.source import is_network, is_network_path, open_network
from fastucp.formats.refusals import FORMATS_READ
from fastucp.formats.rts_gmlc.folder import source_folder
from fastucp.formats.sources import Source, open_source, scenario_files
from fastucp.formats.ucjl.reader import case_from_ucjl, is_ucjl, without_stray_brace
from fastucp.model.case import Case
from fastucp.model.fields import shown, suggestion

_BY_EXTENSION = {
    ".json": "json",
    ".csv": "csv",
    ".tsv": "tsv",
    ".txt": "tsv",
    ".md": "markdown",
    ".xlsx": "xlsx",
    ".mps": "mps",
    ".lp": "lp",
}
# The keys by which their JSON is known.
_OTHER_TOOLS = {
    "Egret": {"elements", "system"},
    "PowerModels.jl": {"baseMVA", "bus", "gen"},
    "pandapower": {"_module", "_class", "_object"},
    "Sienna": {"data_format_version", "data"},
    "the GO Competition": {"network", "time_series_input"},
}
CASE_FORMATS = ("json", "pglib", "csv", "tsv", "markdown", "xlsx", "mps", "lp")


def load(
    source: Any,
    *,
    demand: Any = None,
    reserve: Any = None,
    cap_reserve: bool = False,
    columns: Any = None,
    start: Any = None,
    end: Any = None,
    series: str | None = None,
    encoding: str | None = None,
) -> Case:
    """Read a case from a path, a bundled name such as "simon10", pasted text or a DataFrame of units.

    A file may be JSON of fastucp, pglib-uc or UnitCommitment.jl, a CSV, TSV or text table, or a workbook.
    A `pypsa.Network` is read too, as it is or from its .nc file or CSV folder.
    So are a MATPOWER .m file and a folder of RTS-GMLC's source tables. Of those tables, the "day_ahead" or
    "real_time" `series` are read from the date `start` up to, but not including, `end`.
    A list or a folder of UnitCommitment.jl's files is one case, with a scenario for each.
    `demand` is a table in any of those forms, or a list of MW; it replaces the case's own.
    `reserve` and `cap_reserve` are as in `Case.with_reserve`. `columns` maps a table's headers to ours: a
    dict, "THEIRS=OURS,..." or a file of such lines. `encoding` is that of text files which are not Unicode.

    Whatever is assumed or ignored is told in a `Notice` warning. One InputError lists every fault.
    """
    answers = read_answers(columns, encoding)
    opened, read_whole = _opened(source, demand is not None, start=start, end=end, series=series)
    opened.encoding = answers.encoding
    if read_whole and demand is None:
        case = read_whole(opened)
        if answers.pairs:
            notify("columns: has no effect, as no table is read")
    else:
        case = _case_with_tables(opened, read_whole, demand, answers, reserve_is_given=reserve is not None)
    if reserve is not None or cap_reserve:
        case = case.with_reserve(case.reserve if reserve is None else reserve, cap=cap_reserve)
    return case


def _opened(source: Any, has_demand: bool, **dated: Any) -> tuple[Source, Callable[[Source], Case] | None]:
    """The source, and its reader unless it is tables."""
    if folder := source_folder(source):
        return Source(os.fsdecode(source), folder), partial(_rts_gmlc_case, **dated)
    for key in (key for key, value in dated.items() if value is not None):
        raise InputError(f"{key}: is only for a folder of RTS-GMLC's tables; Case.slice cuts any other case")
    if is_network(source) or is_network_path(source):
        return _network_source(source), _network_case
    if parts := scenario_files(source):
        is_list = isinstance(source, list | tuple)
        name = "scenarios" if is_list else _network_source(source).name
        return Source(name, [open_source(part, "case") for part in parts], name), _scenarios_case
    opened = open_source(source, "case")
    if opened.suffix == ".m":
        return opened, partial(_matpower_case, free_to_stop=has_demand)
    return opened, _json_case if opened.is_json else None


def _rts_gmlc_case(source: Source, start: Any, end: Any, series: Any) -> Case:
    from fastucp.formats.rts_gmlc.reader import case_from_rts_gmlc

    with labelled(source.label):
        return case_from_rts_gmlc(source.content, "day_ahead" if series is None else series, start, end)


def _matpower_case(source: Source, free_to_stop: bool) -> Case:
    from fastucp.formats.matpower.reader import case_from_matpower

    with labelled(source.label):
        return case_from_matpower(
            decode(source.content, source.label, source.encoding), source.name, free_to_stop
        )


def _network_source(source: Any) -> Source:
    if is_network(source):
        return Source("network", source, "network")
    path = Path(os.fsdecode(source))
    return Source(str(path), path, path.resolve().stem.encode(errors="replace").decode().strip() or "network")


def _network_case(source: Source) -> Case:
    from fastucp.formats.pypsa.reader import case_from_network

    with labelled(source.label):
        network = (
            source.content if is_network(source.content) else open_network(source.content, source.encoding)
        )
        case = case_from_network(network, source.name)
    notify_oddities(case)
    return case


def _scenarios_case(source: Source) -> Case:
    from fastucp.formats.ucjl.scenarios import joined_case

    files = []
    with collecting_notices() as notices:
        for part in source.content:
            part.encoding = source.encoding
            with labelled(part.label):
                if not part.is_json or not is_ucjl(content := _json_content(part)):
                    raise InputError(
                        "is no file of UnitCommitment.jl, and only those make scenarios together"
                    )
                files.append((part.label, content, case_from_ucjl(content, part.name)))
    for notice in dict.fromkeys(notices):
        notify(notice)
    return joined_case(files, source.name)


def _json_content(source: Source) -> Any:
    raw = source.content
    if source.encoding and isinstance(raw, bytes):
        raw = decode(raw, source.label, source.encoding)
    try:
        return parse_json(raw)
    except InputError:
        if (content := without_stray_brace(raw)) is None:
            raise
    return content


def _json_case(source: Source) -> Case:
    with labelled(source.label):
        content = _json_content(source)
        if isinstance(content, dict) and "units" not in content:
            for tool, keys in _OTHER_TOOLS.items():
                if keys <= content.keys():
                    raise InputError(
                        f"is JSON of {tool}, which fastucp doesn't read; it reads {FORMATS_READ}"
                    )
        read = (
            case_from_ucjl if is_ucjl(content) else case_from_pglib if is_pglib(content) else case_from_dict
        )
        case = read(content, source.name)
    notify_oddities(case)
    return case


def _case_with_tables(
    source: Source,
    read_whole: Callable[[Source], Case] | None,
    demand: Any,
    answers: Answers,
    reserve_is_given: bool,
) -> Case:
    from fastucp.formats.tables.headers import Headers
    from fastucp.formats.tables.reader import TableReader

    headers = Headers(answers)
    reader = TableReader(headers, reserve_is_given)
    demand_grids = None if demand is None else open_source(demand, "demand", answers.encoding).grids(headers)
    if read_whole:
        return reader.replace_demand(read_whole(source), demand_grids or [])
    return reader.read_case(source.grids(headers), source.label, source.name, demand_grids)


def case_format(path: PathArgument, format: str | None = None) -> str:
    if format is not None and format not in CASE_FORMATS:
        raise InputError(f"format: unknown format {shown(format)}{suggestion(format, CASE_FORMATS)}")
    return format or format_of(path, _BY_EXTENSION)


def save_case(
    case: Case, path: PathArgument, format: str | None = None, demand_path: PathArgument | None = None
) -> None:
    """With `demand_path`, the units and the demand go to a table file each."""
    chosen = case_format(path, format)
    if chosen in ("json", "pglib") and demand_path is None:
        write_bytes(path, json_bytes(pglib_from_case(case) if chosen == "pglib" else case.to_dict()))
        return
    if chosen in ("mps", "lp") and demand_path is None:
        from fastucp.solvers.milp.export.writer import model_bytes

        write_bytes(path, model_bytes(case, chosen))
        return
    from fastucp.formats.tables.output import tables_bytes
    from fastucp.formats.tables.writer import case_tables

    tables = case_tables(case)
    files = [(path, chosen, tables)]
    if demand_path is not None:
        files.append((demand_path, case_format(demand_path, format), {"demand": tables.pop("demand")}))
    if any(kind in ("json", "pglib", "mps", "lp") for _, kind, _ in files):
        raise InputError("only tables can be written as two files; name .csv, .tsv, .md or .xlsx files")
    for target, content in [(target, tables_bytes(parts, kind)) for target, kind, parts in files]:
        write_bytes(target, content)
