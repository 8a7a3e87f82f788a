"""Output is exact where it promises to be, stays text elsewhere, and is never half there."""

import csv
import gzip
import io
import json
import os
import stat

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsu_cluster.files import Destination, FileError

QUICK = settings(max_examples=40, deadline=None, derandomize=True, database=None)
id_lists = st.lists(
    st.text("a1=+-@'\", \t\r\n\x1b\x9b\\u0é\u202e", min_size=1, max_size=5) | st.text(min_size=1),
    min_size=1,
    unique=True,
)


def write(path, ids, **options):
    batch = pa.record_batch({"id": ids, "size": [1] * len(ids)})
    return Destination(path, **options).write([batch[:1], batch[1:]])


def csv_ids(path):
    return [
        row["id"] for row in csv.DictReader(io.StringIO(path.read_bytes().decode(), newline=""))
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@QUICK
@given(ids=id_lists)
def test_exact_formats_give_ids_back(folder, ids):
    write(folder / "a.csv", ids, raw=True)
    write(folder / "a.jsonl", ids)
    write(folder / "a.parquet", ids)
    lines = (folder / "a.jsonl").read_text().splitlines()
    assert csv_ids(folder / "a.csv") == ids
    assert [json.loads(line)["id"] for line in lines] == ids
    assert pyarrow.parquet.read_table(folder / "a.parquet")["id"].to_pylist() == ids
    assert not {"\x1b", "\x9b"} & set("".join(lines))


@QUICK
@given(ids=id_lists)
def test_plain_csv_is_harmless_and_keeps_ids_apart(folder, ids):
    written = write(folder / "a.csv", ids)
    cells = csv_ids(folder / "a.csv")
    assert len(set(cells)) == len(ids)
    assert written.defused_cells == sum(cell != id for cell, id in zip(cells, ids, strict=True))
    for cell in cells:
        assert not cell.lstrip(" ").startswith(("=", "@"))
        assert not {"\x1b", "\x9b", "\u202e"} & set(cell)


def test_plain_csv_defuses_formulas_and_leaves_numbers(tmp_path):
    cells = {
        "=1+1": "'=1+1",
        "'=1+1": "''=1+1",
        "-1+1": "'-1+1",
        "@SUM(A1)": "'@SUM(A1)",
        "\x1b[2J": "\\u001b[2J",
        "\\u001b[2J": "\\u005cu001b[2J",
    } | {same: same for same in ("+15550100", "-7", 'a,"b"\nc', "O'Brien", "C:\\users")}
    assert write(tmp_path / "a.csv", list(cells)).defused_cells == 6
    assert csv_ids(tmp_path / "a.csv") == list(cells.values())


def test_the_name_chooses_format_and_compression(tmp_path):
    write(tmp_path / "a.JSONL.gz", [-(2**63)])
    text = gzip.decompress((tmp_path / "a.JSONL.gz").read_bytes())
    assert json.loads(text) == {"id": -(2**63), "size": 1}
    with pytest.raises(FileError, match=r"cannot write \.xlsx"):
        Destination(tmp_path / "a.xlsx")
    with pytest.raises(FileError, match="cannot be written"):
        write(tmp_path / "missing" / "a.csv", [1])


def failing_batches():
    yield pa.record_batch({"id": [1]})
    raise KeyboardInterrupt


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl.gz", "a.parquet"])
def test_a_failed_write_leaves_the_old_file(tmp_path, name):
    path = tmp_path / name
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        Destination(path).write(failing_batches())
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_half_a_parquet_stream_does_not_pass_as_whole(capsysbinary):
    with pytest.raises(KeyboardInterrupt):
        Destination(None, "parquet").write(failing_batches())
    with pytest.raises(pa.ArrowInvalid):
        pyarrow.parquet.read_table(io.BytesIO(capsysbinary.readouterr().out))


def test_links_pipes_and_permissions_survive(tmp_path):
    target, link, pipe = tmp_path / "a.csv", tmp_path / "link.csv", tmp_path / "pipe"
    target.touch(0o600)
    link.symlink_to(target)
    write(link, [1])
    assert link.is_symlink()
    assert (csv_ids(target), stat.S_IMODE(target.stat().st_mode)) == (["1"], 0o600)

    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe, [1])
        assert reader.read() == b"id,size\n1,1\n"
