"""The same edges come back, however they were saved."""

import bz2
import csv
import gzip
import io
import json
import lzma
from unittest import mock

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsu_cluster.files import FileError, expand_paths, limits

QUICK = settings(max_examples=60, deadline=None, derandomize=True, database=None)

COMPRESSORS = [bytes, gzip.compress, bz2.compress, lzma.compress, pa.Codec("zstd").compress]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
TRAPS = ["007", "7", "NA", "null", "0x10", "16", "1e3", "2024-01-01", "zoë", "€5", "-0"]

plain_ids = st.sampled_from(TRAPS) | st.text("abcXYZ019@.-_é", min_size=1, max_size=8)
any_ids = plain_ids | st.text("a1 ,;|\t\"'#%\r\n\\=é", min_size=1, max_size=6)
integers = st.sampled_from([0, -1, 2**53, 2**53 + 1, -(2**63), 2**63 - 1]) | st.integers(0, 99)


def edge_lists(ids):
    return st.lists(st.tuples(ids, ids), min_size=1, max_size=12)


@QUICK
@given(edges=edge_lists(plain_ids), data=st.data())
def test_delimited_text_as_people_save_it(read, edges, data):
    def choose(*choices):
        return data.draw(st.sampled_from(choices))

    delimiter, quote, pad = choose(",", ";", "\t", "|"), choose("", '"'), choose("", " ")
    extra = choose([], ["note"])
    header = [*choose(["source", "target"], ["SRC", "DST"], ["Left Id", "Right Id"]), *extra]
    lines = [*choose([], [f"sep={delimiter}"]), *choose([], ["Links found in May", ""])]
    expected_lines = []
    for row in [header, *([*edge, *extra] for edge in edges)]:
        lines += choose([], [], [""], ['# a comment, with a " in it'], [delimiter * 2])
        lines.append(delimiter.join(f"{pad}{quote}{cell}{quote}{pad}" for cell in row))
        expected_lines.append(len(lines))
    line_end = choose("\n", "\r\n", "\r")
    text = line_end.join(lines) + choose("", line_end)

    result = read(bytes(choose(*COMPRESSORS)(text.encode(choose(*ENCODINGS)))))

    assert result.edges == edges
    assert result.lines == expected_lines[1:]


@QUICK
@given(edges=edge_lists(any_ids), delimiter=st.sampled_from(",;\t|"), size=st.integers(3, 40))
def test_quoted_ids_are_exact_wherever_a_block_ends(read, edges, delimiter, size):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows([("a", "b"), *edges])
    with mock.patch.multiple(limits, BLOCK_BYTES=size, SAMPLE_BYTES=9):
        assert read(text.getvalue(), header=True, delimiter=delimiter).edges == edges


@QUICK
@given(edges=edge_lists(integers), gap=st.sampled_from([" ", "\t", "   ", " \t"]), data=st.data())
def test_whitespace_edge_lists(read, edges, gap, data):
    top = data.draw(
        st.sampled_from(["", "# Nodes: 9\n# FromNodeId\tToNodeId\n", "% sym posweighted\n"])
    )
    text = top + "".join(f"{a}{gap}{b}\n" for a, b in edges)
    assert read(text, ids="int").edges == edges


@QUICK
@given(edges=edge_lists(any_ids) | edge_lists(integers), escape=st.booleans(), lists=st.booleans())
def test_json_lines(read, edges, escape, lists):
    records = [list(edge) if lists else {"x": [], "dst": edge[1], "src": edge[0]} for edge in edges]
    text = "\n".join(json.dumps(record, ensure_ascii=escape) for record in records)
    assert read(text).edges == edges


@QUICK
@given(edges=edge_lists(any_ids) | edge_lists(integers), as_dictionary=st.booleans())
def test_parquet(read, edges, as_dictionary):
    columns = [pa.array(column) for column in zip(*edges, strict=True)]
    if as_dictionary:
        columns = [column.dictionary_encode() for column in columns]
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns, ["left", "right"]), file, row_group_size=5)
    assert read(file.getvalue()).edges == edges


@settings(QUICK, max_examples=10)
@given(edges=edge_lists(plain_ids), title=st.booleans())
def test_workbooks(read, edges, title):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [*([["Links"], []] if title else []), ["From", "To"], *edges]:
        book.active.append(row)
    book.save(file)
    assert read(file.getvalue()).edges == edges


def test_a_code_page_that_shows_late_is_noted(read):
    with mock.patch.multiple(limits, BLOCK_BYTES=8, SAMPLE_BYTES=8):
        result = read("src,dst\n1,2\n3,4\n5,6\nzoë,7\n".encode("cp1252"))
    assert result.edges[-1] == ("zoë", "7")
    assert "Windows-1252" in result.notes


@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_mixed_encodings_never_give_one_id_two_spellings(read, encodings):
    first, second = ("zoë,12345\n".encode(encoding) for encoding in encodings)
    with mock.patch.multiple(limits, BLOCK_BYTES=8, SAMPLE_BYTES=8):
        result = read(b"src,dst\n" + first + second, skip=True)
    assert result.edges == [("zoë", "12345")]
    assert [row.line for row in result.bad_rows] == [3]


def test_a_named_encoding_is_used(read):
    content = "src,dst\nŁukasz,Ćma\n".encode("cp1250")
    assert read(content, encoding="cp1250").edges == [("Łukasz", "Ćma")]
    for unknown in ("klingon", "hex"):
        with pytest.raises(FileError, match="--encoding"):
            read(content, encoding=unknown)


@pytest.mark.parametrize("compress", COMPRESSORS[1:])
def test_compressed_parts_may_be_joined_but_not_cut(read, compress):
    part = bytes(compress("".join(f"{n},{n + 1}\n" for n in range(2000)).encode()))
    assert len(read(part + part).edges) == 4000
    with pytest.raises(FileError, match="damaged"):
        read(part[:-9])


def test_joined_files_lose_their_repeated_headers_and_marks(read):
    result = read("\ufeffsource,target\n1,2\n\ufeffsource,target\n3,4\n")
    assert result.edges == [("1", "2"), ("3", "4")]
    assert "repeats of the header" in result.notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (b'<?xml version="1.0"?>\n<graphml a="b">', "XML"),
        (b"PK\x03\x04junk", "zip"),
        (b'[\n {"a": 1, "b": 2}\n]', "one record on each line"),
        (b'[{"a": 1, "b": 2}, {"a": 3, "b": 4}]', "one record on each line"),
    ],
)
def test_other_formats_are_named(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


@pytest.mark.parametrize("first", ["PAR1", "BZh9", "{6B29-FC40}", "[x]", "c", "p"])
def test_ids_that_start_like_another_format(read, first):
    assert read(f"{first},[b]\n", header=False).edges == [(first, "[b]")]


def test_globs_and_folders_expand_in_order(tmp_path):
    for name in ("b.csv", "a.csv", "_SUCCESS", ".a.crc", "c[1].txt"):
        (tmp_path / name).touch()
    a, b, c = (str(tmp_path / name) for name in ("a.csv", "b.csv", "c[1].txt"))
    assert expand_paths([f"{tmp_path}/*.csv", "-", c]) == [a, b, "-", c]
    assert expand_paths([str(tmp_path)]) == [a, b, c]
    with pytest.raises(FileError, match="no such file"):
        expand_paths([a, f"{tmp_path}/*.tsv"])
