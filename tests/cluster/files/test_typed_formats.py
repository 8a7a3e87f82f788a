"""Formats that define types or ids: Matrix Market, DIMACS, JSON Lines, Parquet and xlsx."""

import datetime
import decimal
import gzip
import io
import uuid

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from dsu_cluster.files import BadRowError, Column, FileError, Kind, ReadOptions, open_table

MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n% note\n5 5 2\n2 1 2.5\n4 3 .5\n"
DIMACS = "c note\np sp 5 2\nn 1 s\na 2 1 2.5\nc more\na 4 3 0.5\n"


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


def workbook(number_format="General", **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["A2"].number_format = number_format
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "text", [MATRIX, DIMACS, "p edge 5 4\ne 2 1\ne 4 3\n", "p tw 5 2\n2 1\n4 3\n"]
)
def test_a_size_line_declares_ids(read, text):
    result = read(text)
    assert (result.edges, result.declared) == ([(2, 1), (4, 3)], [1, 2, 3, 4, 5])
    assert read(text, ids="str").declared == list("12345")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MATRIX.replace("4 3", "6 3"), "line 5: column 'source' is not an id from 1 to 5"),
        (MATRIX.replace("4 3", "4 0"), "line 5: column 'target' is not an id"),
        (MATRIX.replace("5 5 2", "5 5 3"), "cut short"),
        (MATRIX.replace("5 5 2", "5 5"), "line 3: expected the size line"),
        (MATRIX.replace("5 5 2", "5 9 2"), "--prefix"),
        (MATRIX.replace("5 5 2", f"{10**15} {10**15} 2"), "the limit is"),
        (MATRIX.replace("coordinate", "array"), "only a Matrix Market 'coordinate'"),
        (DIMACS.replace("a 4", "x 4"), "line 6: does not start with 'a'"),
    ],
)
def test_a_graph_that_breaks_its_declaration_is_refused(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text)


def test_a_rectangular_matrix_declares_both_sides(read):
    text = "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n"
    result = read(text, prefixes=("r", "c"))
    assert (result.edges, result.declared) == ([("r1", "c1")], ["r1", "c1", "c2"])


@pytest.mark.parametrize(
    "content",
    [
        MATRIX.encode(),
        DIMACS.encode(),
        b"a,b,Weight\n2,1,2.5\n4,3,.5\n",
        b'{"a":2,"b":1,"weight":2.5}\n{"a":4,"b":3,"weight":0.5}\n',
        gzip.compress(parquet(a=[2, 4], b=[1, 3], weight=[2.5, 0.5])),
        workbook(data=[["a", "b", "weight"], [2, 1, 2.5], [4, 3, 0.5]]),
    ],
    ids=["matrix", "dimacs", "csv", "json", "parquet", "xlsx"],
)
def test_any_column_is_read_as_any_kind(tmp_path, content):
    path = tmp_path / "table"
    path.write_bytes(content)
    with open_table(path, ReadOptions(expected_columns=("weight",))) as table:
        weight = Column(table.find_column("weight"), Kind.NUMBER)
        (rows,) = table.read([weight, Column(0, Kind.INTEGER), Column(0, Kind.TEXT)])
    assert [column.to_pylist() for column in rows.columns] == [[2.5, 0.5], [2, 4], ["2", "4"]]


def test_optional_cells_of_ragged_rows_are_null(tmp_path):
    path = tmp_path / "operations"
    path.write_text("add 1 2\ncount\nsize 1\n")
    with open_table(path, ReadOptions(header=False, ragged=True)) as table:
        (rows,) = table.read([Column(0), Column(1, Kind.INTEGER, optional=True)])
    assert [column.to_pylist() for column in rows.columns] == [
        ["add", "count", "size"],
        [1, None, 1],
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"src":1.0,"dst":2}', "not text or an integer"),
        ('{"src":true,"dst":2}', "not text or an integer"),
        ('{"src":null,"dst":2}', "is empty"),
        ('{"dst":2}', "is empty"),
        ('{"src":18446744073709551615,"dst":2}', "does not fit in 64 bits"),
        ('{"src":1,"src":3,"dst":2}', "given twice"),
        ('{"src":1,"dst":2}{"src":1,"dst":2}', "not JSON"),
        ('{"src":1,', "not JSON"),
        ("[" * 50_000, "nested too deeply"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_line_of_json(read, line, cause):
    result = read(f'{{"src":5,"dst":6}}\n\n{line}\n{{"src":7,"dst":8}}\n', skip=True)
    assert result.edges == [(5, 6), (7, 8)]
    assert [(row.line, cause in row.cause) for row in result.bad_rows] == [(3, True)]


@pytest.mark.parametrize("half", ["\\ud800", "\\udc00"])
def test_half_a_surrogate_pair_is_no_id(read, half):
    with pytest.raises(BadRowError, match="not Unicode"):
        read(f'{{"src":"{half}","dst":"b"}}\n')


def test_integers_join_a_namespace_of_strings_only_when_asked(read):
    content = parquet(src=[7], dst=[8])
    with pytest.raises(FileError, match="namespace holds str ids; pass --ids str"):
        read(content, namespace="str")
    assert read(content, namespace="str", ids="str").edges == [("7", "8")]


def test_parquet_ids_are_never_rounded_or_wrapped(read):
    with pytest.raises(FileError, match="column 'dst' holds double values"):
        read(parquet(src=[1, 2], dst=[3.0, None]))
    huge = parquet(src=pa.array([1, 2**64 - 1], pa.uint64()), dst=[3, 4])
    with pytest.raises(BadRowError, match=r"row 2: column 'src' .* 64 bits"):
        read(huge)
    assert read(huge, ids="str").edges[1] == (str(2**64 - 1), "4")
    with pytest.raises(BadRowError, match="row 2: column 'dst' is empty"):
        read(parquet(src=[1, 2], dst=[3, None]))


def test_parquet_as_warehouses_write_it(read):
    key = uuid.UUID(int=0xABCDEF << 90)
    decimals = pa.array([decimal.Decimal(2**62)], pa.decimal128(38, 0))
    assert read(parquet(src=decimals, dst=decimals)).edges == [(2**62, 2**62)]
    uuids = pa.array([key.bytes], pa.uuid())
    assert read(parquet(src=uuids, dst=["b"])).edges == [(str(key), "b")]
    scores = pa.array([0.95, 0.94], pa.float32())
    assert read(parquet(u=[1, 3], v=[2, 4], score=scores), where="score>=0.95").edges == [(1, 2)]


def test_workbook_numbers_are_read_as_they_are_shown(read):
    content = workbook("000", data=[["src", "dst"], [7, 8.0], [7, "007"]])
    assert read(content).edges == [("007", "8"), ("7", "007")]


@pytest.mark.parametrize(
    "value", [123456789012345678, 1.5, True, datetime.date(2024, 3, 1), "#N/A"]
)
def test_workbook_cells_that_were_no_id(read, value):
    with pytest.raises(BadRowError, match="row 3: column 'dst' holds"):
        read(workbook(data=[["src", "dst"], [1, 2], [3, value]]))


def test_a_sheet_is_asked_for_only_among_rival_tables(read):
    may, june = [["src", "dst"], ["a", "b"]], [["src", "dst"], ["c", "d"]]
    assert read(workbook(notes=[["Read me"]], may=may)).edges == [("a", "b")]
    with pytest.raises(FileError, match="--sheet"):
        read(workbook(may=may, june=june))
    assert read(workbook(may=may, june=june), sheet="June").edges == [("c", "d")]
