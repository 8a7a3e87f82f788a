"""A bare unary gRPC echo in another process: the floor for a single call from Python."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
import uvloop

SERVER_KINDS = ("threaded", "asyncio")


@contextmanager
def echo(kind):
    command = [sys.executable, __file__, kind]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        address = f"127.0.0.1:{int(server.stdout.readline())}"
        with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            yield channel.unary_unary("/bench/Echo")


def _listen(server, handler):
    handlers = {"Echo": grpc.unary_unary_rpc_method_handler(handler)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("bench", handlers)])
    print(server.add_insecure_port("127.0.0.1:0"), flush=True)


def _serve_threaded():
    server = grpc.server(ThreadPoolExecutor(1))
    _listen(server, lambda request, _: request)
    server.start()
    sys.stdin.read()
    server.stop(0).wait()


async def _serve_asyncio():
    async def answer(request, _):
        return request

    server = grpc.aio.server()
    _listen(server, answer)
    await server.start()
    await asyncio.to_thread(sys.stdin.read)
    await server.stop(0)


if __name__ == "__main__":
    _serve_threaded() if sys.argv[1] == "threaded" else uvloop.run(_serve_asyncio())
