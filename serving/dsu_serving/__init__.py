"""What shards and routers both need: to run as a server, and to index ids in bulk."""

from dsu_serving.settings import ServerSettings, StartupError, TlsFiles

__all__ = ["ServerSettings", "StartupError", "TlsFiles"]
