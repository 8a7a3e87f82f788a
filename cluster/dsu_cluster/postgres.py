"""A real PostgreSQL on loopback, with an optional synchronous standby, for tests and fault runs."""

import itertools
import secrets
import shutil
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import psycopg

from .local.errors import ClusterError
from .local.ports import HOST, Ports
from .local.process_group import Process
from .postgres_programs import Programs

_USER = "dsu"
_WAIT_SECONDS = 120.0
_SETTINGS = {
    "listen_addresses": HOST,
    "unix_socket_directories": "",
    "max_connections": "300",
    "shared_buffers": "64MB",
    "dynamic_shared_memory_type": "mmap",  # A killed server leaves nothing in /dev/shm.
    "min_wal_size": "4MB",
    "max_wal_size": "512MB",
}
# Both servers have these, so a promoted standby acknowledges nothing until it has a standby too.
_REPLICATION_SETTINGS = {
    "synchronous_standby_names": "standby",
    "wal_keep_size": "512MB",
    "wal_retrieve_retry_interval": "100ms",
    # A commit that waits while the standby catches up is released only by its next report.
    "wal_receiver_status_interval": "1s",
}


@dataclass
class _Server:
    name: str
    address: str
    process: Process | None = None

    @property
    def port(self) -> str:
        return self.address.rpartition(":")[2]

    def stop(self, *, immediate: bool) -> None:
        if self.process:
            self.process.send_signal(signal.SIGQUIT if immediate else signal.SIGINT)
            self.process.wait(_WAIT_SECONDS)
            self.process = None


class LocalPostgres:
    """Starts empty, and runs until it is closed or its parent dies. Closing deletes its data.

    Logs go to `folder`. So does the data, unless we are root and `nobody` cannot reach the folder.
    """

    def __init__(self, folder: str | Path, *, standby: bool = False) -> None:
        folder = Path(folder).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        self._password = secrets.token_hex(16)
        self._database_numbers = itertools.count(1)
        with ExitStack() as stack:
            ports = Ports()
            stack.callback(ports.close)
            self._programs = Programs(folder)
            stack.callback(self._programs.close)
            names = ("postgres-a", "postgres-b") if standby else ("postgres-a",)
            self._servers = [_Server(name, ports.reserve(name)) for name in names]
            for server in self._servers:
                stack.callback(server.stop, immediate=True)
            self._primary = self._servers[0]
            self._standby = self._servers[1] if standby else None
            self._create_primary()
            if self._standby:
                self._create_standby(self._standby)
            self._cleanup = stack.pop_all()

    @property
    def url(self) -> str:
        """Names every server, so it stays right through restarts and failovers."""
        return self._url("postgres")

    @property
    def pid(self) -> int | None:
        """The primary's postmaster, or None while it is stopped."""
        return self._primary.process.pid if self._primary.process else None

    def new_database(self) -> str:
        """Create an empty database, and return its URL."""
        name = f"dsu_{next(self._database_numbers)}"
        self._ask(self._primary, f"CREATE DATABASE {name}")
        return self._url(name)

    def stop(self, *, immediate: bool = False) -> None:
        """Stop the primary. An immediate stop is a crash: the next start has to recover."""
        self._primary.stop(immediate=immediate)

    def start(self) -> None:
        """Start the primary if it is stopped, and wait until it accepts connections."""
        self._start(self._primary)

    def restart(self, *, immediate: bool = False) -> None:
        self.stop(immediate=immediate)
        self.start()

    def stop_standby(self) -> None:
        """Commits then wait, until `start_standby`."""
        self._require_standby().stop(immediate=True)

    def start_standby(self) -> None:
        """Start the standby if it is stopped, and wait until it is synchronous."""
        self._start(self._require_standby())
        in_step = "SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'"
        _wait(lambda: self._ask(self._primary, in_step), "the standby to catch up")

    def fail_over(self) -> None:
        """Crash the primary, promote the standby, and give it a new standby on the old port."""
        promoted, lost = self._require_standby(), self._primary
        lost.stop(immediate=True)
        self._start(promoted)
        if not self._ask(promoted, f"SELECT pg_promote(true, {_WAIT_SECONDS:.0f})"):
            raise ClusterError("the PostgreSQL standby was not promoted")
        self._primary, self._standby = promoted, lost
        shutil.rmtree(self._programs.workspace / lost.name)
        self._create_standby(lost)

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _url(self, database: str) -> str:
        hosts = ",".join(server.address for server in self._servers)
        query = "?target_session_attrs=read-write" if self._standby else ""
        return f"postgresql://{_USER}:{self._password}@{hosts}/{database}{query}"

    def _require_standby(self) -> _Server:
        if not self._standby:
            raise ClusterError("this LocalPostgres was started without standby=True")
        return self._standby

    def _create_primary(self) -> None:
        # With a password, since any user of the machine can reach a loopback port.
        self._programs.write("password", self._password)
        self._programs.write("pgpass", f"*:*:*:{_USER}:{self._password}")
        self._programs.run(
            "initdb",
            *(f"--pgdata={self._primary.name}", f"--username={_USER}", "--pwfile=password"),
            *("--auth=scram-sha-256", "--encoding=UTF8", "--wal-segsize=1", "--no-sync"),
        )
        self.start()

    def _create_standby(self, server: _Server) -> None:
        self._programs.run(
            "pg_basebackup",
            *(f"--pgdata={server.name}", f"--dbname={self._replication_source(self._primary)}"),
            *("--checkpoint=fast", "--no-sync", "--no-manifest"),
        )
        self._programs.write(f"{server.name}/standby.signal", "")
        self.start_standby()

    def _replication_source(self, server: _Server) -> str:
        passwords = str(self._programs.workspace / "pgpass")
        return psycopg.conninfo.make_conninfo(
            host=HOST, port=server.port, user=_USER, passfile=passwords
        )

    def _start(self, server: _Server) -> None:
        if server.process and server.process.poll() is None:
            return
        settings = _SETTINGS | {"port": server.port}
        for other in self._servers:
            if other is not server:
                source = f"{self._replication_source(other)} application_name=standby"
                settings |= _REPLICATION_SETTINGS | {"primary_conninfo": source}
        options = [f"--{name}={value}" for name, value in settings.items()]
        server.process = process = self._programs.spawn(
            "postgres", "-D", server.name, *options, log_name=server.name
        )

        def is_ready() -> bool:
            if process.poll() is not None:
                raise ClusterError(f"PostgreSQL did not start. {process.last_words()}")
            try:
                return bool(self._ask(server, "SELECT true"))
            except psycopg.OperationalError:
                return False

        _wait(is_ready, "PostgreSQL to start")

    def _ask(self, server: _Server, sql: str) -> Any:
        url = f"postgresql://{_USER}:{self._password}@{server.address}/postgres"
        with psycopg.connect(url, hostaddr=HOST, autocommit=True, connect_timeout=30) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall()[0][0] if cursor.description else None


def _wait(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise ClusterError(f"gave up waiting for {what} after {_WAIT_SECONDS:.0f} s")
        time.sleep(0.02)
