"""`dsu find`: the root of each id, given as arguments or in a file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from . import file_options
from .connection import AsOfOption, Connection, StaleOkOption, client_command
from .failures import BadInput
from .file_options import note_line, open_destination, write_batches
from .ids import namespace_id_type, parse_ids
from .output import counted, note, print_json, print_line, show_id

if TYPE_CHECKING:
    import pyarrow as pa

    from dsu_client import Client
    from dsu_cluster.files import Table


@client_command
def find(
    connection: Connection,
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", show_default=False)] = None,
    file: Annotated[
        str | None,
        typer.Option("--file", metavar="FILE", help="Label this file's ids; - is standard input."),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option("--column", metavar="NAME", help="Its id column, by name or position from 1."),
    ] = None,
    output: file_options.OutputOption = None,
    format: file_options.FormatOption = None,
    raw: file_options.RawOption = False,
    as_of: AsOfOption = None,
    stale_ok: StaleOkOption = False,
    header: file_options.HeaderOption = None,
    delimiter: file_options.DelimiterOption = None,
    encoding: file_options.EncodingOption = None,
    comments: file_options.CommentsOption = None,
    quotes: file_options.QuotesOption = True,
    ragged: file_options.RaggedOption = False,
    skip_lines: file_options.SkipLinesOption = 0,
    sheet: file_options.SheetOption = None,
) -> None:
    """Print each id's root, or write id and root for every id in a file."""
    if bool(ids) == (file is not None):
        raise BadInput("give either ids or --file")
    if file is None:
        if column or output or format or raw:
            raise BadInput("--column, --output, --format and --raw go with --file")
        _print_roots(connection, ids or [], as_of, stale_ok)
        return
    if stale_ok:
        raise BadInput("--stale-ok does not go with --file")

    from dsu_cluster.files import ReadOptions, open_table

    destination = open_destination(output, format, raw=raw, json=connection.json)
    options = ReadOptions(
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        comments=comments,
        quotes=quotes,
        ragged=ragged,
        skip_lines=skip_lines,
        sheet=sheet,
        expected_columns=(column,) if column else (),
        id_list=True,
    )
    with open_table(file, options, note_line) as table, connection.client() as dsu:
        epoch = dsu.stats(as_of=as_of).epoch
        rows = write_batches(destination, _labels(dsu, table, column, epoch))
    note(f"labelled {counted(rows, 'id')} as of epoch {epoch}")
    if connection.json and destination.path:
        print_json({"ids": rows, "epoch": epoch, "file": str(destination.path)})


def _print_roots(
    connection: Connection, texts: list[str], as_of: int | None, stale_ok: bool
) -> None:
    with connection.client() as dsu:
        ids = parse_ids(dsu, texts, stale_ok=stale_ok)
        roots = dsu.find_many(ids, as_of=as_of, stale_ok=stale_ok).tolist()
    for id, root in zip(ids, roots, strict=True):
        if connection.json:
            print_json({"id": id, "root": root})
        else:
            print_line(show_id(root))


def _labels(
    dsu: "Client", table: "Table", key: str | None, epoch: int
) -> Iterator["pa.RecordBatch"]:
    """All as of one epoch, so that two ids have the same root exactly if they were connected."""
    import pyarrow as pa

    from dsu_cluster.files import Column, Kind, Suspects, find_id_column

    index = table.find_column(key) if key and table.width else find_id_column(table)
    id_type = namespace_id_type(dsu)
    kind = Kind(id_type.value) if id_type else table.id_kind([index])
    note_line(f"{table.name}: {table.description}; {kind.value} ids from {table.label(index)}")
    arrow_type = pa.int64() if kind is Kind.INTEGER else pa.string()
    schema = pa.schema({"id": arrow_type, "root": arrow_type}, {"epoch": str(epoch)})
    suspects, is_empty = Suspects(table), True
    for rows in table.read([Column(index, kind)]):
        suspects.check(rows.columns[0], rows.lines)
        roots = dsu.find_many(rows.columns[0], as_of=epoch)
        yield pa.record_batch([rows.columns[0], pa.array(roots, arrow_type)], schema)
        is_empty = False
    if is_empty:
        yield pa.RecordBatch.from_pylist([], schema)
