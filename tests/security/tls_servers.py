"""PostgreSQL and Redis that insist on TLS and a password. The wheels' builds of both lack TLS."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

from dsu_cluster.local.ports import Ports
from dsu_cluster.local.servers import debian_postgres
from tests.waiting import wait_until

SECRET = "hunter2"
PASSWORD = f"{SECRET}@/?#{SECRET}"


@contextmanager
def tls_postgres(authority):
    """Gives a URL with no options."""
    found = debian_postgres()
    if not found:
        pytest.skip("PostgreSQL with TLS needs the system's postgresql package")
    with tempfile.TemporaryDirectory() as name, closing(Ports()) as ports:
        folder, address = Path(name), ports.reserve("postgres")
        shutil.copy(authority.cert, folder)
        Path(shutil.copy(authority.key, folder)).chmod(0o600)
        (folder / "password").write_text(PASSWORD)
        (folder / "hba").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
        options = {"cwd": folder, "env": {"LC_ALL": "C"}, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            options["user"] = pwd.getpwnam("nobody").pw_uid
            for path in (folder, *folder.iterdir()):
                shutil.chown(path, options["user"])
        initdb = ["-D", "data", "-U", "dsu", "--pwfile=password", "-E", "UTF8", "--no-sync"]
        subprocess.run(
            [found[0].with_name("initdb"), *initdb, "--auth=scram-sha-256"], check=True, **options
        )
        settings = {
            "listen_addresses": "127.0.0.1",
            "port": address.rpartition(":")[2],
            "unix_socket_directories": "",
            "hba_file": folder / "hba",
            "ssl": "on",
            "ssl_cert_file": folder / authority.cert.name,
            "ssl_key_file": folder / authority.key.name,
        }
        flags = [f"--{name}={value}" for name, value in settings.items()]
        url = f"postgresql://dsu:{quote(PASSWORD, safe='')}@{address}/postgres"
        with _running([found[0], "-D", "data", *flags], **options):
            wait_until(lambda: psycopg.pq.PGconn.ping(url.encode()) == psycopg.pq.Ping.OK)
            yield url


@contextmanager
def tls_redis(authority, folder):
    """Gives a URL with no options."""
    program = shutil.which("redis-server")
    if not program:
        pytest.skip("Redis with TLS needs the system's redis-server package")
    with closing(Ports()) as ports:
        address, log = ports.reserve("redis"), folder / "redis.log"
        (folder / "redis.conf").write_text(f"""
            bind 127.0.0.1
            port 0
            tls-port {address.rpartition(":")[2]}
            tls-cert-file "{authority.cert}"
            tls-key-file "{authority.key}"
            tls-auth-clients no
            requirepass "{PASSWORD}"
            save ""
            logfile "{log}"
        """)
        with _running([program, "redis.conf"], cwd=folder):
            wait_until(lambda: log.exists() and "Ready to accept" in log.read_text())
            yield f"rediss://:{quote(PASSWORD, safe='')}@{address}"


@contextmanager
def _running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield
        finally:
            process.send_signal(signal.SIGINT)
