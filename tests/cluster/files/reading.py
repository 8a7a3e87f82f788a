"""Reads a file as `dsu load` does, but into lists."""

from dataclasses import dataclass, field

from dsu_cluster.files import (
    EdgeOptions,
    EdgeReader,
    Kind,
    ReadOptions,
    open_table,
    parse_conditions,
)


@dataclass
class Result:
    edges: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    declared: list = field(default_factory=list)
    bad_rows: list = field(default_factory=list)
    notes: str = ""


def read_edges(
    path,
    *,
    columns=None,
    where=None,
    prefixes=None,
    ids=None,
    namespace=None,
    skip=False,
    **options,
):
    result, notes = Result(), []
    edge_options = EdgeOptions(
        columns=columns,
        where=parse_conditions(where) if where else (),
        prefixes=prefixes,
        id_kind=Kind(ids) if ids else None,
    )
    read_options = ReadOptions(expected_columns=edge_options.expected_columns, **options)
    with open_table(path, read_options, notes.append) as table:
        reader = EdgeReader(table, edge_options, Kind(namespace) if namespace else None)
        for rows in reader.batches(result.bad_rows.append) if skip else reader.batches():
            result.edges += zip(*(column.to_pylist() for column in rows.columns), strict=True)
            result.lines += rows.lines.tolist()
        result.declared = [id for ids in reader.declared_ids() for id in ids.to_pylist()]
    result.notes = "\n".join(notes)
    return result
