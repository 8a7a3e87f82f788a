"""Asks a server, once and briefly, whether it is ready."""

import socket
from contextlib import closing
from urllib.parse import urlsplit

_TIMEOUT_SECONDS = 1.0


def grpc_is_serving(address: str) -> bool:
    import grpc
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from dsu_proto.channels import CHANNEL_OPTIONS

    with grpc.insecure_channel(address, options=CHANNEL_OPTIONS) as channel:
        try:
            answer = health_pb2_grpc.HealthStub(channel).Check(
                health_pb2.HealthCheckRequest(), timeout=_TIMEOUT_SECONDS
            )
        except grpc.RpcError:
            return False
    return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)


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
