"""A bad row is named by file, line and cause, and spoils no other row."""

import gzip

import pytest

from dsu_cluster.files import BadRowError, FileError, limits
from dsu_proto.limits import MAX_BATCH_EDGES, MAX_ID_BYTES


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3", "has 1 cell where the table has 2"),
        ("3,4,5", "has 3 cells"),
        ("3,", "column 'dst' is empty"),
        ('"",4', "column 'src' is empty"),
        ('3,"4', "not closed"),
        ('"3"x,4', "not closed"),
        ("3,\x004", "NUL"),
        ("3," + "é" * (MAX_ID_BYTES // 2 + 1), "1,026 bytes long"),
    ],
)
def test_a_bad_row_stops_the_read_or_is_set_aside(read, row, cause):
    text = f'src,dst\n"1\n1",2\n\n{row}\n5,6\n"7",8\n'
    with pytest.raises(BadRowError, match=f"edges, line 5: .*{cause}"):
        read(text)
    result = read(text, skip=True)
    assert result.edges == [("1\n1", "2"), ("5", "6"), ("7", "8")]
    assert [(bad.line, bad.text) for bad in result.bad_rows] == [(5, row)]


@pytest.mark.parametrize(
    "id", ["007", "+7", "-0", "7.0", "1e3", "0x10", "\u0667", "1_0", "seven", str(2**63), "9" * 40]
)
@pytest.mark.parametrize("options", [{"ids": "int"}, {"namespace": "int"}])
def test_only_plain_integers_are_int_ids(read, id, options):
    result = read(f"src,dst\n{-(2**63)},{2**63 - 1}\n{id},1\n", skip=True, **options)
    assert result.edges == [(-(2**63), 2**63 - 1)]
    assert [(row.line, "--ids str" in row.cause) for row in result.bad_rows] == [(3, True)]


def test_the_longest_id_loads_but_not_with_a_prefix(read):
    text = f"src,dst\n{'x' * MAX_ID_BYTES},b\n"
    assert len(read(text).edges) == 1
    with pytest.raises(BadRowError, match="line 2: with its prefix"):
        read(text, prefixes=("A:", "B:"))


def test_an_endless_line_is_refused_before_its_end(read):
    # The damaged tail is never reached.
    content = gzip.compress(b"1,2\n" + b"x" * (8 * limits.MAX_LINE_BYTES), 1)[:-8]
    with pytest.raises(FileError, match="line 2: is longer than the limit of 1,048,576 bytes"):
        read(content, skip=True)


def test_an_open_quote_swallows_nothing_and_batches_are_full(read):
    count = MAX_BATCH_EDGES + 5
    result = read('src,dst\n1,"2\n' + "123,456\n" * count + "7\n", skip=True)
    assert result.lines == list(range(3, count + 3))
    assert [row.line for row in result.bad_rows] == [2, count + 3]


def test_a_message_does_not_pass_on_terminal_escapes(read):
    with pytest.raises(BadRowError) as raised:
        read("src,dst\n\x1b[2J,1\n", ids="int")
    assert "\x1b" not in str(raised.value)


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "source,target\n", "\ufeff"])
def test_a_file_without_rows_has_no_edges(read, text):
    assert read(text).edges == []
