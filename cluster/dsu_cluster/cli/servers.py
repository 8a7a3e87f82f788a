"""Commands for real deployments: set up a journal, and run one server."""

import logging
import socket
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsu_cluster.local.cluster import DEFAULT_SHARDS
from dsu_cluster.local.layout import read_layout
from dsu_proto.limits import MAX_SHARDS

from .connection import JsonOption
from .failures import BadInput
from .output import counted, note, print_json, print_line

if TYPE_CHECKING:
    from dsu_serving import ServerSettings

JournalOption = Annotated[
    str,
    typer.Option(
        "--journal",
        envvar="DSU_JOURNAL",
        metavar="PATH|URL",
        help="A SQLite file or a PostgreSQL URL. Give a URL with a password by the variable.",
    ),
]
ListenOption = Annotated[
    str, typer.Option("--listen", envvar="DSU_LISTEN", metavar="HOST:PORT", help="For gRPC.")
]
MetricsListenOption = Annotated[
    str | None,
    typer.Option(
        "--metrics-listen",
        envvar="DSU_METRICS_LISTEN",
        metavar="HOST:PORT",
        help="For Prometheus, at /metrics.",
    ),
]


def init(
    journal: JournalOption,
    shards: Annotated[
        int | None,
        typer.Option(
            envvar="DSU_SHARDS", min=1, max=MAX_SHARDS, metavar="N", help="4 unless given."
        ),
    ] = None,
    json: JsonOption = False,
) -> None:
    """Set up a journal. It changes nothing in one that is set up already."""
    layout = read_layout(journal, create_with_shards=shards or DEFAULT_SHARDS)
    has = counted(layout.shard_count, "shard")
    if shards not in (None, layout.shard_count):
        note(f"The journal was set up before, and keeps its {has}. `dsu reshard` changes that.")
    if json:
        print_json({"cluster_id": layout.cluster_id, "shard_count": layout.shard_count})
    else:
        print_line(f"Cluster {layout.cluster_id} has {has}.")


def shard(
    journal: JournalOption,
    shard: Annotated[
        int,
        typer.Option(
            envvar="DSU_SHARD", min=0, max=MAX_SHARDS - 1, metavar="N", help="Counted from 0."
        ),
    ],
    name: Annotated[
        str | None,
        typer.Option(
            "--name",
            envvar="DSU_NAME",
            metavar="NAME",
            help="This replica's lasting name, unique in its shard. The host's name unless given.",
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            envvar="DSU_FOLDER",
            metavar="DIR",
            help="For checkpoints. Without it, each start replays the whole journal.",
        ),
    ] = None,
    listen: ListenOption = "127.0.0.1:7500",
    advertise: Annotated[
        str | None,
        typer.Option(
            envvar="DSU_ADVERTISE",
            metavar="HOST:PORT",
            help="Where routers call this replica, if not at --listen.",
        ),
    ] = None,
    metrics_listen: MetricsListenOption = None,
) -> None:
    """Run one replica of one shard, until SIGTERM or Ctrl-C."""
    settings = _prepare_server(journal, listen, metrics_listen)
    from dsu_shard import run_shard

    name = name or socket.gethostname()
    run_shard(settings, shard=shard, name=name, folder=folder, advertise=advertise)


def router(
    journal: JournalOption,
    cache: Annotated[
        str | None,
        typer.Option(
            envvar="DSU_CACHE",
            metavar="URL",
            help="Redis, for the root cache. Give a URL with a password by the variable.",
        ),
    ] = None,
    listen: ListenOption = "127.0.0.1:7400",
    metrics_listen: MetricsListenOption = None,
) -> None:
    """Run one router, until SIGTERM or Ctrl-C."""
    settings = _prepare_server(journal, listen, metrics_listen)
    from dsu_router import run_router

    run_router(settings, cache_url=None if cache == "none" else cache)


def _prepare_server(journal: str, listen: str, metrics_listen: str | None) -> "ServerSettings":
    from dsu_serving import ServerSettings

    for flag, address in (("--listen", listen), ("--metrics-listen", metrics_listen)):
        if address is not None and not _is_host_and_port(address):
            raise BadInput(f"{flag} takes HOST:PORT, not {address!r}")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    return ServerSettings(journal=journal, listen=listen, metrics_listen=metrics_listen)


def _is_host_and_port(address: str) -> bool:
    host, _, port = address.rpartition(":")
    return bool(host) and port.isascii() and port.isdigit() and int(port) < 2**16
