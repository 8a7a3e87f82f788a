"""The commands that write and read ids given as arguments."""

import pytest

HOSTILE = 'a\x1b[2J"\n\\N&amp;'


def test_union_says_what_happened(commands):
    assert commands.text("union", "a", "b") == "merged (epoch 1)"
    assert commands.text("union", "b", "a") == "already connected (epoch 2)"
    for _ in range(2):
        repeated = commands.json("union", "b", "c", "--request-id", "once")
        assert repeated == {"merged": True, "refused": False, "epoch": 3}


def test_reads_now_and_in_the_past(commands, dsu):
    dsu.union_many([("a", "b"), ("b", "c")])
    assert commands.text("connected", "a", "c") == "true"
    assert commands.json("connected", "a", "c", "--as-of", 1) == {"connected": False}
    assert commands.text("size", "a") == "3"
    assert commands.text("size", "a", "--as-of", 1) == "2"
    assert commands.text("contains", "c") == "true"
    assert commands.text("contains", "c", "--as-of", 1) == "false"
    assert sorted(commands.text("members", "a", "--as-of", 1).split()) == ["a", "b"]
    assert commands.text("digest") == dsu.digest()
    assert commands.json("digest", "--as-of", 1) == {"digest": dsu.digest(as_of=1)}
    assert "99" in commands.error("size", "a", "--as-of", 99)


def test_all_of_int64_can_be_an_argument(commands, dsu):
    assert "will hold int ids" in commands.run("union", -7, -(2**63)).stderr
    assert commands.run("add", 2**63 - 1, -1, 0).stderr == ""
    assert dsu.stats().ids == 5
    assert {row["id"] for row in commands.json_lines("members", -7)} == {-7, -(2**63)}


@pytest.mark.parametrize("text", ["007", "+7", "-0", "1.0", "0x10", "1_0", " 7", "٧", 2**63, ""])  # noqa: RUF001
def test_an_int_namespace_takes_only_plain_integers(commands, dsu, text):
    dsu.add(7)
    assert "not a plain 64-bit integer" in commands.error("union", 1, text)
    assert dsu.stats().epoch == 1


@pytest.mark.parametrize("flags", [(), ("--stale-ok",)])
@pytest.mark.parametrize("id_type", [int, str])
def test_digits_are_read_as_the_namespaces_type(commands, dsu, id_type, flags):
    commands.run("union", 1, 2, "--ids", id_type.__name__)
    assert dsu.connected(id_type(1), id_type(2))
    assert commands.text("connected", 1, 2, *flags) == "true"


def test_ids_that_are_not_all_integers_make_a_namespace_of_strings(commands, dsu):
    commands.run("add", "--", "7", "007", "--json")
    assert dsu.contains_many(["7", "007", "--json"]).all()
    assert "str" in commands.error("add", 8, "--ids", "int")


def test_a_hostile_id_stays_text(commands, dsu):
    dsu.union(HOSTILE, "b")
    for command in (["members", "b"], ["stats"], ["watch", "--since", 0, "--limit", 1]):
        assert '"a\\u001b[2J\\"\\n\\\\N&amp;"' in commands.text(*command)
    assert {row["id"] for row in commands.json_lines("members", "b")} == {HOSTILE, "b"}
    assert commands.text("explain", HOSTILE, "b", "--dot").splitlines()[2] == (
        r'  n0 [label="\"a\\u001b[2J\\\"\\n\\\\N&amp;amp;\""];'
    )


def test_stats_show_the_largest_components_and_a_histogram(commands, dsu):
    dsu.union_many([*((0, n) for n in range(1, 9)), (20, 21), (30, 31), (40, 40)])
    totals = {"ids": 14, "components": 4, "largest": 9, "epoch": 11, "refused": 0}
    assert commands.json("stats", "--totals") == totals
    assert commands.json("stats", "--top", 1) == totals | {
        "top": [{"root": 0, "size": 9}],
        "histogram": [
            {"min_size": 1, "max_size": 1, "components": 1},
            {"min_size": 2, "max_size": 3, "components": 2},
            {"min_size": 8, "max_size": 15, "components": 1},
        ],
    }
    assert commands.json("stats", "--as-of", 2)["top"] == [{"root": 0, "size": 3}]
    lines = [line.split() for line in commands.text("stats").splitlines()]
    assert ["9", "0"] in lines
    assert ["2-3", "2", "#" * 30] in lines


def test_reading_an_unknown_namespace_creates_nothing(commands, dsu, namespace):
    assert commands.text("stats").split()[1::2] == ["0"] * 5
    assert commands.text("members", "a") == "a"
    assert commands.text("size", 1, "--stale-ok") == "1"
    assert namespace not in [each.name for each in dsu.namespaces()]
