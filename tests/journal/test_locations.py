"""What a wrong journal location is told, and that no message holds a password."""

import traceback

import pytest

from dsu_journal import JournalError, open_journal
from dsu_journal.backups import back_up
from tests.journal.driving import Blocking

LEFT, RIGHT = "hunter", "zebra"


def initialize(location):
    with Blocking(location) as journal:
        journal.initialize(1)


@pytest.mark.parametrize(
    ("template", "reason"),
    [
        ("postgresql://dsu:{}{}@{}/postgres", "password authentication failed"),
        ("postgresql://dsu:{}%40{}@{}/postgres", "password authentication failed"),
        ("postgresql://dsu@{2}/postgres?password={0}@{1}", "password authentication failed"),
        ("postgresql://dsu:{}@{}@{}/postgres", "malformed"),
        ("postgresql://dsu:{}/{}@{}/postgres", "malformed"),
        ("postgresql://dsu:{}/?{}@{}/postgres", "malformed"),
        ("postgresql://dsu:{}%{}@{}/postgres", "malformed"),
        ("postgresql://dsu:{}%ff{}@{}/postgres", "malformed"),
        ("postgresql://dsu:{}{}@{}/postgres?nonsense=1", "malformed"),
        ("postgresql://dsu:{}{}", "malformed"),
        ("postgresql+psycopg://dsu:{}{}@{}/postgres", "not postgresql\\+psycopg://"),
        ("postgresql:/dsu:{}{}@{}/postgres", "neither"),
        (" postgresql://dsu:{}{}@{}/postgres", "neither"),
        ("user=dsu password={}{}", "neither"),
    ],
)
def test_errors_never_show_a_password(postgres, tmp_path, monkeypatch, template, reason):
    monkeypatch.chdir(tmp_path)
    address = postgres.url.partition("@")[2].partition("/")[0]
    location = template.format(LEFT, RIGHT, address)
    for use in (initialize, lambda location: back_up(location, tmp_path / "backup")):
        with pytest.raises(JournalError, match=reason) as caught:
            use(location)
        shown = "".join(traceback.format_exception(caught.value))
        assert LEFT not in shown
        assert RIGHT not in shown
    assert not list(tmp_path.iterdir())


def test_a_missing_file_is_not_made_by_opening_it(tmp_path):
    with pytest.raises(JournalError, match=r"no journal at .*dsu init"):
        open_journal(str(tmp_path / "typo.sqlite"))
    assert not list(tmp_path.iterdir())


def test_another_kind_of_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("a,b\n" * 100)
    with pytest.raises(JournalError, match="is not a journal"):
        initialize(str(path))
    assert path.read_text() == "a,b\n" * 100


def test_a_name_that_sqlite_would_keep_in_memory_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    initialize(":memory:")
    assert (tmp_path / ":memory:").stat().st_size
