"""What the shards are told about a commit that is being made."""

import numpy as np

from dsu_proto.columns import Texts, pack_texts
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_proto.runs import Run
from dsu_router.finding import Found
from dsu_router.moment import Moment


def warn_shards(moment: Moment, found: Found, edges: int) -> None:
    """They can grow their arrays while they wait for the commit."""
    shard_count = moment.head.shard_count
    ids = int(np.count_nonzero(found.trail.sizes == 0)) // shard_count
    room = pb.MakeRoom(ids=ids, links=edges // shard_count)
    if isinstance(found.ids, Texts):
        room.text_bytes = len(found.ids.used_data()) * ids // len(found.ids)
    for shard in range(shard_count):
        request = moment.request(shard)
        request.make_room.CopyFrom(room)
        for link in moment.around.directory.reachable(shard):
            link.tell(request)


def apply_requests(run: Run, shard_count: int) -> dict[int, pb.Request]:
    """Each touched shard's part. The commit's place and epochs are filled in once it has them."""
    requests = {}
    for shard, part in run.parts(shard_count, range(shard_count)).items():
        request = requests[shard] = pb.Request()
        request.apply.births, request.apply.links = part.births.tobytes(), part.links.tobytes()
        if part.texts:
            pack_texts(request.apply.texts, part.texts)
    return requests
