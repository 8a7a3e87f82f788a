"""Looks at processes that a test started, but that are not its own children."""

import os
import socket
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from dsu_proto.channels import CHANNEL_OPTIONS


def is_alive(pid):
    """A zombie is dead: in a container, nothing may ever collect it."""
    try:
        os.kill(pid, 0)
        if not Path("/proc/self").exists():
            return True
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (ProcessLookupError, FileNotFoundError):
        return False


def grpc_is_serving(address):
    with grpc.insecure_channel(address, CHANNEL_OPTIONS) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        try:
            answer = check(health_pb2.HealthCheckRequest(), timeout=5)
        except grpc.RpcError:
            return False
    return answer.status == answer.SERVING


def ask_cache(node, command):
    host, _, port = node.address.rpartition(":")
    with socket.create_connection((host, int(port))) as connection:
        connection.sendall(command.encode() + b"\r\n")
        return connection.recv(4096).decode()
