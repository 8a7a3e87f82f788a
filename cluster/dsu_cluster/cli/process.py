"""Settings of the whole process, which only the `dsu` program may make."""

import io
import sys


class _WithoutPandas:
    """pyarrow imports pandas if it can, which takes longer than most commands do."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the dsu command does not use pandas", name=name)


def prepare_process() -> None:
    sys.meta_path.insert(0, _WithoutPandas())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # As in files, so that every id can be printed.
