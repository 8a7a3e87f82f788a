"""The README's program runs, and the manual points only at things that exist."""

import re
from pathlib import Path

import pytest

PROJECT = Path(__file__).parent.parent
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_readmes_program_runs(tmp_path, monkeypatch, capsys):
    [program] = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(program, {})
    assert capsys.readouterr().out.splitlines()[-1] == "3 cookie:7f3a email:bob@example.com"


def test_links_lead_to_files_and_the_readme_lists_every_page():
    links = {
        page: {
            (page.parent / target).resolve()
            for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text())
        }
        for page in PAGES
    }
    assert [path for paths in links.values() for path in paths if not path.exists()] == []
    assert {page.resolve() for page in PAGES[1:]} <= links[PAGES[0]]


def test_the_tests_behind_the_guarantees_exist():
    cited = set(re.findall(r"`(test_\w+)`", (PROJECT / "docs" / "guarantees.md").read_text()))
    source = "".join(path.read_text() for path in (PROJECT / "tests").rglob("test_*.py"))
    assert cited
    assert cited - set(re.findall(r"def (test_\w+)", source)) == set()
