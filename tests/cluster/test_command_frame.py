"""What all commands share: start-up, options, errors and output."""

import json
import os
from contextlib import closing

import pytest
import typer
from typer.testing import CliRunner

from dsu_client import InvalidArgument, OutcomeUnknown, Unavailable
from dsu_cluster.cli.connection import Connection
from dsu_cluster.cli.group import CommandGroup
from dsu_cluster.cli.output import show_id
from dsu_cluster.local.ports import Ports
from tests.cluster.commands import DSU, Commands

bare = Commands()


@pytest.mark.parametrize("module", ["dsu_cluster.cli", "dsu_cluster.pytest_plugin"])
def test_starting_imports_nothing_heavy(spawn, module):
    loaded, _ = spawn("-c", f"import sys, {module}; print(*sys.modules)").communicate()
    assert module in loaded.split()
    assert not {"grpc", "numpy", "numba", "pyarrow", "psycopg", "redis"} & set(loaded.split())


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InvalidArgument("bad \x1b[2J"), 2, "bad \\u001b[2J"),
        (Unavailable("no router"), 1, "no router"),
        (OutcomeUnknown("maybe", "r-1"), 1, "maybe (request id r-1)"),
        (PermissionError(13, "Permission denied", "file"), 1, "file: Permission denied"),
        (KeyError(7), 1, "unexpected KeyError: 7 (DSU_DEBUG=1 shows the traceback)"),
    ],
)
def test_an_error_is_one_line_and_a_status(error, status, message):
    app = typer.Typer(cls=CommandGroup, callback=lambda: None)

    @app.command()
    def fail():
        raise error

    result = CliRunner().invoke(app, ["fail"], env={"DSU_DEBUG": None})
    assert (result.exit_code, result.stdout, result.stderr) == (status, "", f"error: {message}\n")


@pytest.mark.parametrize("text", ["a\nb", "\x1b[31m", "\x9b", "\u202eabc", " a", '"a"', "a\t"])
def test_a_misleading_id_is_shown_as_a_json_string(text):
    assert show_id(text).isprintable()
    assert json.loads(show_id(text)) == text


@pytest.mark.parametrize("text", ["=1+1", "é ü", "日本", "[bold]a", "a\\b", "-7"])
def test_an_ordinary_id_is_shown_as_it_is(text):
    assert show_id(text) == text


def test_a_mistyped_option_is_not_taken_for_an_id(commands, dsu):
    assert "No such option" in commands.error("add", "a", "--namspace", "b")
    assert "requires an argument" in commands.error("add", "a", "--ids")
    assert dsu.stats().ids == 0


def test_a_flag_beats_the_variables(cluster, commands, dsu, namespace, tmp_path):
    dsu.union(1, 2)
    settings = {"DSU_ADDRESS": cluster.addresses[0], "DSU_NAMESPACE": namespace, "DSU_JSON": "1"}
    assert bare.run("size", 1, env=settings).stdout == '{"size": 2}\n'
    assert commands.run("size", 1, env={"DSU_DATA": str(tmp_path)}).stdout == "2\n"
    assert "not both" in commands.error("size", 1, "--data", tmp_path)
    assert "not both" in bare.error("size", 1, env=settings | {"DSU_DATA": str(tmp_path)})


def test_a_read_does_not_make_a_cluster_in_a_mistyped_folder(tmp_path):
    assert "there is no cluster in" in bare.error("stats", "--data", tmp_path / "typo")
    assert not (tmp_path / "typo").exists()
    (tmp_path / "file").touch()
    assert "is a file" in bare.error("union", 1, 2, "--data", tmp_path / "file")


def test_a_cluster_that_is_down_is_a_failure_that_names_it():
    with closing(Ports()) as ports:
        address = ports.reserve("nobody listens")
        assert address in bare.error("stats", "--address", address, "--timeout", 0.2, status=1)


def test_the_token_comes_from_a_file_and_never_from_an_argument(commands, tmp_path):
    file = tmp_path / "token"
    assert "No such option" in commands.error("stats", "--token", "secret")
    assert "cannot read the token" in commands.error("stats", "--token-file", file)
    file.write_text("\n")
    assert "is empty" in commands.error("stats", "--token-file", file)
    file.write_text("secret\n")
    assert Connection(token_file=file)._token() == "secret"


def test_bad_connection_settings_are_bad_usage(commands, tmp_path):
    assert "--timeout" in commands.error("stats", "--timeout", 0)
    assert "CA file" in commands.error("stats", "--tls-ca", tmp_path / "missing.pem")


def test_ids_are_printed_in_utf_8_whatever_the_locale(commands, dsu, spawn):
    dsu.union("zoë", "a")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    members = spawn(*DSU, "members", "a", *commands.options, env=ascii_only, encoding="utf-8")
    assert sorted(members.communicate()[0].split()) == ["a", "zoë"]


def test_a_reader_that_leaves_early_is_no_error(commands, dsu, spawn):
    dsu.union_many((0, n) for n in range(5000))
    read_end, write_end = os.pipe()
    os.close(read_end)
    members = spawn(*DSU, "members", 0, *commands.options, stdout=write_end)
    os.close(write_end)
    assert (members.communicate()[1], members.returncode) == ("", 0)
