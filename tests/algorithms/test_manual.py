"""Runs the Python examples in docs/algorithms.md."""

import doctest
import re
from pathlib import Path

import pytest

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "algorithms.md"


def test_the_sessions_print_what_the_manual_shows():
    failed, attempted = doctest.testfile(str(MANUAL), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert failed == 0


@pytest.mark.slow
def test_the_spark_example_holds(spark):
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    names = {"spark": spark}
    exec(example, names)
    assert names["components"].columns == ["id", "component"]
