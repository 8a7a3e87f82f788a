"""`dsu find`, with ids as arguments and in a file."""

import pyarrow.parquet
import pytest

from dsu_client import Client


def test_it_prints_each_root_in_order(commands, dsu):
    dsu.union(-7, 2)
    assert commands.text("find", 2, 9, -7) == "-7\n9\n-7"
    assert commands.json_lines("find", 2, 9) == [{"id": 2, "root": -7}, {"id": 9, "root": 9}]
    assert commands.text("find", 2, "--as-of", 0) == "2"
    assert "'007'" in commands.error("find", "007")


def test_a_root_stays_text_on_the_terminal(commands, dsu):
    dsu.union("\x1b[2J\n", "7")
    assert commands.text("find", 7) == '"\\u001b[2J\\n"'


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Ada L\nbob\nAda L\n", []),
        ("customer_id\r\nAda L\r\n\r\n bob \r\nAda L", []),
        ("city,id\nRome,Ada L\nOslo,bob\nRome,Ada L\n", []),
        ("city;who\nRome;Ada L\nOslo;bob\nRome;Ada L\n", ["--column", "WHO"]),
    ],
)
def test_it_labels_every_row_of_a_file(commands, dsu, text, options):
    dsu.union("ada", "Ada L")
    result = commands.run("find", "--file", "-", *options, input=text)
    assert result.stdout == "id,root\nAda L,ada\nbob,bob\nAda L,ada\n"


def test_it_warns_of_ids_that_a_spreadsheet_has_spoilt(commands):
    notes = commands.run("find", "--file", "-", input="id\n1.23E+17\n").stderr
    assert "line 2: the id '1.23E+17'" in notes


def test_labels_keep_the_namespaces_type(commands, dsu, tmp_path):
    dsu.union(1, 2)
    path = tmp_path / "labels.parquet"
    commands.run("find", "--file", "-", "-o", path, input="2\n3\n")
    assert pyarrow.parquet.read_table(path).to_pydict() == {"id": [2, 3], "root": [1, 3]}
    error = commands.error("find", "--file", "-", input="2\n03\n")
    assert "standard input, line 2: column 1 holds '03'" in error


def test_a_file_is_labelled_from_one_moment(commands, dsu, monkeypatch):
    dsu.add_many(["a", "b"])
    find_many = Client.find_many

    def union_first(client, ids, **options):
        dsu.union("a", "b")
        return find_many(client, ids, **options)

    monkeypatch.setattr(Client, "find_many", union_first)
    assert commands.run("find", "--file", "-", input="a\nb\n").stdout == "id,root\na,a\nb,b\n"


def test_an_empty_file_gives_a_header(commands):
    assert commands.run("find", "--file", "-", input="").stdout == "id,root\n"


def test_doubts_and_bad_usage_are_refused(commands):
    assert "--column" in commands.error("find", "--file", "-", input="1,2\n3,4\n")
    assert "either ids or --file" in commands.error("find")
    assert "either ids or --file" in commands.error("find", "a", "--file", "-")
    assert "go with --file" in commands.error("find", "a", "-o", "labels.csv")
