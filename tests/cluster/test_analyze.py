import csv
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from dsu_cluster.cli import app
from tests.algorithms.naive import NaiveSet, random_graph

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "algorithms.md"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, stdin=None, **files):
    for name, text in files.items():
        Path(name).write_text(text)
    return CliRunner().invoke(app, ["analyze", *shlex.split(command)], input=stdin)


def answers(command, **files):
    result = run(command, **files)
    assert result.exit_code == 0, result.stderr
    return list(csv.reader(io.StringIO(result.stdout)))[1:]


def test_the_manuals_commands_print_what_it_shows():
    sessions = "".join(re.findall(r"```console\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL))
    commands = 0
    for step in sessions.split("$ ")[1:]:
        command, shown = step.split("\n", 1)
        if command.startswith("cat "):
            Path(command.removeprefix("cat ")).write_text(shown)
        else:
            assert run(command.removeprefix("dsu analyze ")).stdout == shown
            commands += 1
    assert commands == 3


@pytest.mark.parametrize(
    ("command", "descending"),
    [("earliest --time 3", False), ("bottleneck", False), ("bottleneck --descending", True)],
)
def test_pair_answers_match_a_replay(command, descending):
    for seed in range(8):
        random, n, edges = random_graph(seed, max_ids=12)
        numbers = random.integers(-5, 15, len(edges))
        pairs = [(a, b) for a in range(n) for b in range(n)]
        expected = {pair: ["1", "", "0"] for pair in pairs if pair[0] == pair[1]}
        model = NaiveSet(n)
        for row in sorted(range(len(edges)), key=numbers.__getitem__, reverse=descending):
            model.union(*edges[row])
            for pair in pairs:
                if model.connected(*pair):
                    expected.setdefault(pair, ["1", str(numbers[row]), str(row + 1)])
        assert answers(
            f"{command} edges queries --no-header --no-query-header",
            edges="".join(f"n{a} n{b} {x}\n" for (a, b), x in zip(edges, numbers, strict=True)),
            queries="".join(f"n{a},n{b}\n" for a, b in pairs),
        ) == [[f"n{a}", f"n{b}", *expected.get((a, b), ["0", "", "0"])] for a, b in pairs]


@pytest.mark.parametrize(
    ("later", "sooner"),
    [
        ("10", "9"),
        ("9007199254740993", "9007199254740992"),
        ("1e1", "9.5"),
        ("2026-01-01T11:00:00Z", "2026-01-01T12:00:00+02:00"),
        ("2026-01-01 00:00:01", "2026-01-01"),
    ],
)
def test_times_are_ordered_by_value_and_given_back_as_written(later, sooner):
    edges = f"timestamp,who,whom\n{later},x,y\n{sooner},y,x\n"
    assert answers("earliest edges --header --pair x,y", edges=edges) == [
        ["x", "y", "1", sooner, "3"]
    ]


def test_without_times_file_order_counts_and_the_user_is_told():
    result = run("earliest - --pair 1,3 --ids int --json", stdin="1 2 9\n2 3 8\n1 3 7\n")
    assert json.loads(result.stdout) == {"a": 1, "b": 3, "connected": 1, "time": "", "line": 2}
    assert "file order" in result.stderr


def test_ids_stay_text():
    edges = "source,target\n007,=1+1\n7,b\n"
    assert answers("earliest edges --pair 007,7 --pair 007,=1+1", edges=edges) == [
        ["007", "7", "0", "", "0"],
        ["007", "'=1+1", "1", "", "2"],
    ]


def test_parquet_goes_in_and_out_with_chosen_columns_and_rows():
    edges = {"km": [1.5, 2.5, 0.5], "p": [1, 2, 1], "q": [2, 3, 3], "open": [1, 1, 0]}
    pq.write_table(pa.table(edges), "edges.parquet")
    options = "--columns p,q --weight km --where open=1 --query-columns y,z -o out.parquet"
    assert answers(f"bottleneck edges.parquet queries {options}", queries="x,y,z\n9,1,3\n") == []
    assert pq.read_table("out.parquet").to_pylist() == [
        {"a": "1", "b": "3", "connected": 1, "weight": "2.5", "line": 2}
    ]


def test_a_history_runs_in_time_order_with_sums():
    events = """time,operation,user,device,amount
5,sum,bob,,
1,count,,,
2,ADD,ada,bob,
3,add_value,ada,,1.5
3,add_value,bob,,2
6,remove_edge,bob,ada,
7,component_sum,bob,,
7,size,stranger,,
8,count_components,,,
"""
    assert answers("dynamic events", events=events) == [
        ["3", "1", "count", "", "", "0"],
        ["2", "5", "sum", "bob", "", "3.5"],
        ["8", "7", "component_sum", "bob", "", "2"],
        ["9", "7", "size", "stranger", "", "1"],
        ["10", "8", "count_components", "", "", "2"],
    ]


def test_a_history_may_be_bare_words():
    events = "add 1 2\nadd 2 3\nsize 3\nconnected 1 3\ncount\n"
    found = answers("dynamic events --ragged --ids int", events=events)
    assert [row[-1] for row in found] == ["3", "1", "1"]


@pytest.mark.parametrize("content", ["", "source,target,weight,time,operation\n"])
def test_a_file_may_have_no_rows(content):
    for command in ("earliest", "bottleneck"):
        assert answers(f"{command} edges --pair x,y", edges=content) == [["x", "y", "0", "", "0"]]
        assert answers(f"{command} edges queries", queries="") == []
    assert answers("dynamic edges") == []


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("earliest f", "1 2\n", "either as a file or with --pair"),
        ("earliest - -", "", "cannot both come from standard input"),
        ("earliest missing --pair 1,2", "", "missing: No such file"),
        ("earliest f --pair 1", "1 2\n", "--pair takes two values"),
        ("earliest f --pair 1,x --ids int", "1 2\n", "an id in --pair holds 'x'"),
        ("earliest f f --header", "ada,bob\ncy,dan\n", "--query-header or --no-query-header"),
        ("earliest f --pair 1,2", "u,v,time\n1,2,May\n", "f, line 2: the time 'May' is not ISO"),
        ("earliest f --pair 1,2", "u,v,time\n1,2,5\n2,3,2026-01-01\n", "f, line 3: the time"),
        ("earliest f --pair 1,2", "u,v,time\n1,2,5\n2,3,\n", "line 3: column 'time' is empty"),
        ("earliest f --pair 1,2 --time v", "u,v,w\n1,2,3\n", "'v' cannot hold ids and something"),
        ("bottleneck f --pair 1,2", "1 2\n", "pass it with --weight"),
        ("bottleneck f --pair 1,2", "target,time,weight\n1,2,3\n", "which two columns"),
        ("bottleneck f --pair 1,2", "1 2 3\n2 3 nan\n", "f, line 2: the weight holds 'nan'"),
        (
            "bottleneck f --pair 1,2",
            "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 5\n",
            "number different things",
        ),
        ("dynamic f", "add,x,y\nadd,y,x\n", "line 2: add 'y', 'x': the edge is already present"),
        ("dynamic f", "add,1,2\nremove,1,3\n", "line 2: remove '1', '3': the edge is not present"),
        ("dynamic f", "add,1,2\njoin,1,3\n", "line 2: 'join' is not one of add, remove"),
        ("dynamic f", "add,1,2\nadd,1,\n", "line 2: add takes two ids"),
        ("dynamic f", "add,1,2\nsize,1,2\n", "line 2: size takes one id"),
        ("dynamic f", "add,1,2\nadd_value,1,\n", "line 2: add_value needs an amount"),
    ],
)
def test_bad_input_is_named_and_exits_with_2(command, content, message):
    result = run(command, f=content)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_named_id_columns_may_come_in_any_order():
    events = "target,source,operation\nbob,ada,add\n,ada,size\n"
    assert answers("dynamic f", f=events) == [["3", "size", "ada", "", "2"]]


def test_doubtful_ids_and_numbers_are_warned_of():
    notes = run("bottleneck f --pair a,b", f="src;dst;weight\na;NULL;7,5\na;b;1.200\n").stderr
    assert "line 2: the id 'NULL' looks like a placeholder" in notes
    assert "line 3: in the weight '1.200' the point is read as marking decimals" in notes
    assert "warning" not in run("bottleneck f --pair 1,2", f="1 2 1.200\n2 3 0.5\n").stderr


def test_college_messages_first_connect_when_a_replay_says(shared_data):
    path = shared_data / "CollegeMsg.txt"
    ((*_, time, line),) = answers(f"earliest {shlex.quote(str(path))} --time 3 --pair 1,100")
    messages = np.loadtxt(path, np.int64)[: int(line)]
    model = NaiveSet(1900, messages[:-1, :2])
    assert not model.connected(1, 100)
    model.union(*messages[-1, :2])
    assert model.connected(1, 100)
    assert int(time) == messages[-1, 2]


def test_the_bottlenecks_of_romes_spanning_roads_add_up_to_its_known_weight(shared_data):
    path = shlex.quote(str(shared_data / "rome99.gr"))
    # Asked about the ends of every road, the bottlenecks are exactly the spanning tree's roads.
    weights = {line: int(weight) for *_, weight, line in answers(f"bottleneck {path} {path}")}
    assert (len(weights), sum(weights.values())) == (3352, 1_186_386)
