"""Tokens and TLS for a local cluster, to try a service against what it will meet in production."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

File = str | os.PathLike[str] | None


@dataclass(frozen=True, kw_only=True)
class Security:
    """The files that `dsu router` takes. Every node shares one certificate, for 127.0.0.1.

    `token` is the default of the cluster's clients. `reshard` needs it to be admin everywhere.
    """

    tokens: File = None
    token: str | None = field(default=None, repr=False)
    tls_cert: File = None
    tls_key: File = None
    cluster_ca: File = None

    def __post_init__(self) -> None:
        if len({bool(path) for path in (self.tls_cert, self.tls_key, self.cluster_ca)}) > 1:
            raise ValueError("give all of tls_cert, tls_key and cluster_ca, or none")

    def server_variables(self) -> dict[str, str]:
        files = {
            "DSU_TOKENS": self.tokens,
            "DSU_TLS_CERT": self.tls_cert,
            "DSU_TLS_KEY": self.tls_key,
            "DSU_CLUSTER_CA": self.cluster_ca,
        }
        return {name: str(Path(path).absolute()) for name, path in files.items() if path}

    def client_options(self) -> dict[str, Any]:
        return {"token": self.token, "tls": self.cluster_ca or False}
