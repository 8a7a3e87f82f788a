"""Runs the `dsu` command in this process."""

import json

from typer.testing import CliRunner

from dsu_cluster.cli import app

DSU = ("-m", "dsu_cluster")


class Commands:
    """Puts the same options on every command."""

    def __init__(self, *options):
        self.options = options

    def run(self, name, *arguments, status=0, **settings):
        words = [str(word) for word in (name, *self.options, *arguments)]
        result = CliRunner().invoke(app, words, catch_exceptions=False, **settings)
        assert result.exit_code == status, result.output
        return result

    def text(self, *arguments):
        return self.run(*arguments).stdout.removesuffix("\n")

    def json(self, name, *arguments):
        return json.loads(self.text(name, "--json", *arguments))

    def json_lines(self, name, *arguments):
        return [json.loads(line) for line in self.text(name, "--json", *arguments).splitlines()]

    def error(self, *arguments, status=2, **settings):
        result = self.run(*arguments, status=status, **settings)
        assert result.stdout == ""
        return result.stderr
