"""Whatever the bytes, the only failure is a `FileError`. DSU_FUZZ_ROUNDS makes the run longer."""

import gzip
import os
import random

import pytest

from dsu_cluster.files import FileError
from dsu_cluster.files.dialect import WHITESPACE, Dialect
from dsu_cluster.files.lines import Lines
from dsu_cluster.files.splitting import Splitter
from dsu_proto.limits import MAX_ID_BYTES
from tests.cluster.files.test_typed_formats import DIMACS, MATRIX, parquet, workbook

ROUNDS = int(os.environ.get("DSU_FUZZ_ROUNDS", "150"))

SEEDS = {
    "csv": b'Title\nsrc,dst,score\n"a ""b""",c,0.5\r\n# note\n007,"x\ny",1\n',
    "utf16": "sep=;\nsrc;dst\nzoë;1\n2;3\n".encode("utf-16"),
    "spaces": b"% sym positive\n# FromNodeId ToNodeId\n1 2 3\n4\t5 6\n",
    "matrix": MATRIX.encode(),
    "dimacs": DIMACS.encode(),
    "json": b'{"src":"a","dst":1,"score":0.5}\n{"src":"\\u00e9","dst":2,"score":1}\n',
    "lists": b'[1,2,3]\n[4,"x",null]\n',
    "gzip": gzip.compress(b"1,2\n3,4\n", mtime=0),
    "parquet": parquet(src=["a", "b"], dst=[1, 2], score=[0.5, 1]),
    "xlsx": workbook(data=[["src", "dst"], [1, "b"]]),
}
PIECES = [
    *(bytes([code]) for code in b'",;|\t \r\n\0#%{}[]:\\-.e019ac\xff\xe9\x1a'),
    b"\xef\xbb\xbf",
]
PIECES += [b"9" * 25, b"\\ud800", b"null", b"sep=", "²".encode(), "\xa0".encode()]
OPTIONS = [
    {"ids": "int"},
    {"header": True},
    {"header": False},
    {"ragged": True},
    {"quotes": False},
    {"comments": False},
    {"columns": ("2", "1")},
    {"where": "3>0.7"},
    {"prefixes": ("A:", "B:")},
    {"encoding": "utf-16"},
    {"skip_lines": 2},
]


def mutated(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(content) + 1)
        piece = chance.choice(PIECES)
        length = chance.choice([0, 1, len(piece), len(piece), 7, 300])
        content[start : start + length] = chance.choice([piece, piece, b"", content[:start][-9:]])
    return bytes(content)


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files_give_valid_edges_or_a_clear_error(read, name):
    chance = random.Random(name)
    for _ in range(ROUNDS):
        content = mutated(SEEDS[name], chance)
        options = {"skip": chance.random() < 0.7} | chance.choice(OPTIONS + [{}] * 5)
        try:
            result = read(content, **options)
        except FileError as error:
            result = str(error)
        if isinstance(result, str):
            assert "edges" in result, content
            continue
        assert result.lines == sorted(set(result.lines)), content
        for id in (id for edge in result.edges for id in edge):
            assert isinstance(id, int) or 0 < len(id.encode()) <= MAX_ID_BYTES, content


@pytest.mark.parametrize("delimiter", [",", "\t", "|", WHITESPACE])
def test_arrow_splits_plain_lines_as_the_scanner_would(delimiter):
    chance = random.Random(delimiter)
    alphabet = ['"', '""', '"a"', *"aabé#% \t\n\n\r\v\0\xa0\ufeff", *[delimiter] * 4]
    for _ in range(ROUNDS):
        some = chance.sample(alphabet, chance.randint(5, len(alphabet)))
        block = Lines("".join([*chance.choices(some, k=80), "\n"]).encode(), 1, True)
        dialect = Dialect(delimiter, chance.random() < 0.8, chance.choice([None, True, False]))
        expected = [
            (record.line, *record.cells)
            for record in dialect.scan(block, range(len(block)))
            if len(record.cells) == 2 and any(record.cells)
            if not record.fault and not record.is_marked
        ]
        (cells,) = Splitter("fuzz", dialect, 2, [0, 1], ragged=False).split([block])
        columns = [column.to_pylist() for column in cells.rows.columns]
        assert list(zip(cells.rows.lines, *columns, strict=True)) == expected, block.data
