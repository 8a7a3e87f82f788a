"""Lets another process ask a running local cluster to reshard.

Only the cluster's own process can start and stop its shards. The request and the answer are files
in its folder, so whoever may change the data may ask, and nobody else.
"""

import time
import uuid
from collections.abc import Callable

from .errors import ClusterError, FolderInUse
from .folder import ClusterFolder

_POLL_SECONDS = 0.1


def request_reshard(folder: ClusterFolder, shards: int) -> None:
    """Return when the cluster that runs in the folder has that many shards."""
    with folder.lock("reshard"):
        request_id = uuid.uuid4().hex
        running = folder.running.read()
        folder.reshard_request.write(id=request_id, shards=shards)
        while (answer := folder.reshard_answer.read()) is None or answer["id"] != request_id:
            if folder.running.read() != running or not _is_claimed(folder):
                raise ClusterError("the cluster stopped during the reshard; run it again to resume")
            time.sleep(_POLL_SECONDS)
    if answer["error"] is not None:
        raise ClusterError(answer["error"])


def answer_reshard_request(folder: ClusterFolder, reshard: Callable[[int], None]) -> None:
    """Carry out the waiting request, if there is one."""
    request = folder.reshard_request.read()
    if request is None:
        return
    folder.reshard_request.remove()
    try:
        reshard(request["shards"])
    except Exception as error:  # Whatever it is, the one who asked is waiting to hear it.
        folder.reshard_answer.write(id=request["id"], error=str(error))
    else:
        folder.reshard_answer.write(id=request["id"], error=None)


def _is_claimed(folder: ClusterFolder) -> bool:
    try:
        folder.claim().close()
    except FolderInUse:
        return True
    return False
