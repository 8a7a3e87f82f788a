"""`dsu export` on a cluster. How files are written is tested in files/."""

import csv
import io
import json

import pyarrow.parquet
import pytest

from dsu_client import Client, Unavailable

AWKWARD_IDS = ["=1+1", 'a,"b"\nc', "\x1b[2J", "+15550100", "-7", "007"]


def csv_rows(result):
    return list(csv.DictReader(io.StringIO(result.stdout_bytes.decode(), newline="")))


def test_an_empty_namespace_gives_a_header_and_no_rows(commands):
    assert commands.text("export") == "id,component,root,size"


def test_rows_are_those_of_one_epoch(commands, dsu):
    epoch = dsu.union_many([(5, 2), (3, 3)]).epoch
    dsu.union(2, 3)
    result = commands.run("export", "--as-of", epoch)
    assert sorted(result.stdout.splitlines()[1:]) == ["2,2,5,2", "3,3,3,1", "5,2,5,2"]
    assert f"3 ids as of epoch {epoch}" in result.stderr
    assert {row["size"] for row in commands.json_lines("export")} == {3}


@pytest.mark.parametrize("ids", [AWKWARD_IDS, [0, -1, 2**53, 2**53 + 1, -(2**63), 2**63 - 1]])
def test_exact_formats_give_every_id_back(commands, dsu, tmp_path, ids):
    epoch = dsu.add_many(ids).epoch
    path = tmp_path / "components.parquet"

    summary = commands.json("export", "-o", path)

    table = pyarrow.parquet.read_table(path)
    assert summary == {"ids": len(ids), "epoch": epoch, "file": str(path)}
    assert table.schema.metadata[b"epoch"] == str(epoch).encode()
    assert sorted(table["id"].to_pylist()) == sorted(ids)
    lines = commands.text("export", "--format", "jsonl").splitlines()
    assert sorted(json.loads(line)["id"] for line in lines) == sorted(ids)
    assert {row["id"] for row in csv_rows(commands.run("export", "--raw"))} == set(map(str, ids))


def test_plain_csv_defuses_ids_and_says_so(commands, dsu):
    dsu.add_many(AWKWARD_IDS)
    result = commands.run("export")
    expected = {"'=1+1", 'a,"b"\nc', "\\u001b[2J", "+15550100", "-7", "007"}
    assert {row["root"] for row in csv_rows(result)} == expected
    assert "defused 6 cells" in result.stderr


def test_a_broken_stream_leaves_no_file(commands, dsu, tmp_path, monkeypatch):
    dsu.union(1, 2)
    export = Client.export

    def break_at_the_end(client, **options):
        yield from export(client, **options)
        raise Unavailable("the shard is down")

    monkeypatch.setattr(Client, "export", break_at_the_end)
    assert "the shard is down" in commands.error("export", "-o", tmp_path / "out.csv", status=1)
    assert list(tmp_path.iterdir()) == []
