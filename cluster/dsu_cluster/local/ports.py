"""Loopback ports that stay a node's own while it is down."""

import socket
import sys

from .errors import ClusterError

HOST = "127.0.0.1"


class Ports:
    def __init__(self) -> None:
        self._addresses: dict[str, str] = {}
        self._holders: list[socket.socket] = []

    def reserve(self, name: str, port: int = 0) -> str:
        """Return HOST:PORT, always the same for one name. Port 0 means any free one."""
        if name in self._addresses:
            return self._addresses[name]
        holder = socket.socket()
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            holder.bind((HOST, port))
        except OSError as error:
            holder.close()
            raise ClusterError(f"cannot listen on {HOST}:{port}: {error.strerror}") from None
        self._addresses[name] = f"{HOST}:{holder.getsockname()[1]}"
        self._holders.append(holder)
        # Linux lets a server listen beside a socket that is only bound, and meanwhile hands the
        # port to nobody else. Other systems would refuse the server too.
        if sys.platform != "linux":
            holder.close()
        return self._addresses[name]

    def close(self) -> None:
        for holder in self._holders:
            holder.close()
