"""The `dsu` command.

Every command's module is imported on each run, servers included. So a module imports grpc, NumPy,
pyarrow, numba, Rich and the other packages of this project inside the functions that need them.

A command prints through `output`, reads ids through `ids`, reaches a cluster through `connection`,
and fails by raising: see `failures`.
"""

import typer

from .group import CommandGroup

app = typer.Typer(
    name="dsu",
    cls=CommandGroup,
    help="Which ids belong together, since when, and why.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dsu {version('dsu-cluster')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    app(prog_name="dsu")


# One line a command, in the order of `dsu --help`.
