"""Every limit that a caller can meet. docs/limits.md explains them."""

MAX_ID_BYTES = 1024
MAX_NAMESPACE_BYTES = 128
MAX_REQUEST_ID_BYTES = 256

# One atomic write, or one read message. The SDK splits larger input.
MAX_BATCH_EDGES = 262_144
MAX_BATCH_TEXT_BYTES = 32 * 2**20
MAX_MESSAGE_BYTES = 64 * 2**20

MAX_NAMESPACES = 10_000
MAX_BLOCKED_IDS = 100_000
MAX_TOP_COMPONENTS = 1000
MAX_SHARDS = 256

# Per router. Bulk calls have their own allowance, so that they cannot crowd out small ones.
MAX_OPEN_STREAMS = 2048
MAX_QUEUED_CALLS = 16_384
MAX_QUEUED_BULK_BYTES = 256 * 2**20

REQUEST_ID_SECONDS = 24 * 3600
DEFAULT_TIMEOUT_SECONDS = 30.0
