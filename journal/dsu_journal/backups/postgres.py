"""A long transaction on a PostgreSQL database."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import psycopg

from dsu_journal import postgres_session as session
from dsu_journal.errors import WriteUncertain
from dsu_journal.journal import Row

_ROWS_PER_FETCH = 64  # A piece of long strings has megabytes.


class PostgresTransaction:
    def __init__(self, connection: psycopg.Connection[Row]) -> None:
        self._connection = connection

    def is_set_up(self) -> bool:
        return list(self.rows(f"SELECT {session.IS_SET_UP}")) == [(True,)]

    def create_tables(self) -> None:
        self.execute(session.SETUP)

    def rows(self, sql: str) -> Iterator[Row]:
        with _translating(), self._connection.cursor("dsu_rows", binary=True) as cursor:
            cursor.itersize = _ROWS_PER_FETCH
            yield from cursor.execute(sql)

    def execute(self, sql: str, *values: Any) -> None:
        with _translating():
            self._connection.execute(sql.replace("?", "%s"), values or None)

    def insert(self, table: str, columns: str, rows: Iterable[Row]) -> None:
        with _translating(), self._connection.cursor() as cursor:
            described = cursor.execute(f"SELECT {columns} FROM {table} LIMIT 0").description
            types = [column.type_code for column in described or ()]
            with cursor.copy(f"COPY {table} ({columns}) FROM STDIN (FORMAT binary)") as copy:
                copy.set_types(types)
                for row in rows:
                    copy.write_row(row)

    def commit(self) -> None:
        skipped: list[bool] = []
        self._connection.add_notice_handler(lambda it: skipped.append(session.skipped_standby(it)))
        try:
            self._connection.execute("COMMIT")
        except psycopg.Error as error:
            raise WriteUncertain(f"PostgreSQL did not confirm the write: {error}") from error
        if any(skipped):
            raise WriteUncertain("PostgreSQL's standby did not confirm the write")


@contextmanager
def postgres_transaction(url: str, *, writes: bool) -> Iterator[PostgresTransaction]:
    parameters = session.connection_parameters(url)
    parameters["tcp_user_timeout"] = "0"  # A server may stop reading for a while in a long copy.
    with _translating():
        connection = psycopg.connect(autocommit=True, **parameters)
    with closing(connection):
        opened = PostgresTransaction(connection)
        opened.execute(session.SESSION)
        if writes:
            opened.execute(f"BEGIN; SELECT {session.SETUP_LOCK}")
            if opened.is_set_up():
                opened.execute("LOCK TABLE dsu_namespaces IN EXCLUSIVE MODE")  # Reads go on.
        else:
            opened.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield opened
        if writes:
            opened.commit()


@contextmanager
def _translating() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        raise session.translate(error) from error
