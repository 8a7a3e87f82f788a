"""The gRPC options that every channel and server of the cluster uses."""

from dsu_proto.limits import MAX_MESSAGE_BYTES

CHANNEL_OPTIONS: tuple[tuple[str, int], ...] = (
    # Answers are bounded by their count of ids, and may be far larger than the request.
    ("grpc.max_receive_message_length", -1),
    # By default a restarted server is avoided for up to two minutes, even by new channels.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.use_local_subchannel_pool", 1),
    # Notice a frozen server in seconds.
    ("grpc.keepalive_time_ms", 1000),
    ("grpc.keepalive_timeout_ms", 2500),
    ("grpc.http2.ping_timeout_ms", 2500),
    ("grpc.http2.max_pings_without_data", 0),
    # A proxy variable would capture even loopback traffic.
    ("grpc.enable_http_proxy", 0),
    # Retries are ours, with request ids.
    ("grpc.enable_retries", 0),
)


def server_options(max_message_bytes: int = MAX_MESSAGE_BYTES) -> tuple[tuple[str, int], ...]:
    return (
        ("grpc.max_receive_message_length", max_message_bytes),
        # Otherwise two servers silently share one port.
        ("grpc.so_reuseport", 0),
        ("grpc.http2.min_ping_interval_without_data_ms", 500),
        ("grpc.http2.max_ping_strikes", 0),
        ("grpc.keepalive_permit_without_calls", 1),
        # Free the streams of callers that vanished.
        ("grpc.keepalive_time_ms", 30_000),
    )
