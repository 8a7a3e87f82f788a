"""The HTTP port: /metrics, /live and /ready. It has threads of its own, and no credentials."""

import contextlib
import socket
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from prometheus_client import CollectorRegistry, ProcessCollector, make_wsgi_app

from dsu_serving.settings import StartupError, split_address

_STOP_POLL_SECONDS = 0.1


class _Handler(WSGIRequestHandler):
    timeout = 10  # Seconds for which a silent caller may hold a thread.

    def log_message(self, *_: Any) -> None:
        """Probes would drown the log."""


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True

    def handle_error(self, *_: Any) -> None:
        """Only a caller that hangs up or falls silent comes here."""


class _Ipv6Server(_Server):
    address_family = socket.AF_INET6


@contextlib.contextmanager
def serving_pages(
    address: str, registry: CollectorRegistry, probes: Mapping[str, Callable[[], bool]]
) -> Iterator[None]:
    """A probe's path answers 200 while it holds, and otherwise 503."""
    ProcessCollector(registry=registry)
    metrics = make_wsgi_app(registry)

    def application(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        if path == "/metrics":
            return list(metrics(environ, start_response))
        status = "404 Not Found"
        if path in probes:
            status = "200 OK" if probes[path]() else "503 Service Unavailable"
        start_response(status, [("Content-Type", "text/plain")])
        return [f"{status}\n".encode()]

    host, port = split_address(address)
    try:
        server = (_Ipv6Server if ":" in host else _Server)((host, port), _Handler)
    except OSError as error:
        raise StartupError(f"cannot serve metrics on {address}: {error.strerror}") from error
    server.set_app(application)
    threading.Thread(target=server.serve_forever, args=[_STOP_POLL_SECONDS], daemon=True).start()
    with server:
        try:
            yield
        finally:
            server.shutdown()
