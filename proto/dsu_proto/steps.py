"""Where following an id through one shard ended: a kind in the low bits, then the hops taken."""

UNKNOWN = 0  # No write has recorded it.
ROOT = 1  # It is a root.
LOCAL_ROOT = 2  # Its root is on the same shard.
ONWARD = 3  # It leads to a node on another shard.

KIND_MASK = 3
ONE_HOP = 4
MAX_HOPS = 63  # No tree of 2^63 ids is taller, when joined by size.
