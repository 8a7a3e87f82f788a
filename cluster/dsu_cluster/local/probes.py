"""Asks a server, once and briefly, whether it is ready."""

import socket
from contextlib import closing
from urllib.parse import urlsplit

_TIMEOUT_SECONDS = 1.0


def page_is_ready(metrics_url: str) -> bool:
    """Unlike gRPC's health check, this page needs no certificate."""
    from http.client import HTTPConnection, HTTPException

    with closing(HTTPConnection(urlsplit(metrics_url).netloc, timeout=_TIMEOUT_SECONDS)) as server:
        try:
            server.request("GET", "/ready")
            return server.getresponse().status == 200
        except (OSError, HTTPException):
            return False


def cache_is_serving(address: str) -> bool:
    host, _, port = address.rpartition(":")
    try:
        with socket.create_connection((host, int(port)), _TIMEOUT_SECONDS) as connection:
            connection.sendall(b"PING\r\n")
            return connection.recv(64).startswith(b"+PONG")
    except OSError:
        return False
