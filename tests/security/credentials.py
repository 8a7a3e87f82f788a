"""Certificates and tokens, made the way an operator would."""

import json
import queue
from contextlib import contextmanager

import grpc
import trustme

from dsu_client import PermissionDenied
from dsu_proto.channels import CHANNEL_OPTIONS
from dsu_proto.v1 import dsu_pb2 as pb
from tests.cluster.commands import Commands
from tests.waiting import wait_until


class Authority:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self._ca, self.folder = trustme.CA(), folder
        self.ca, self.cert, self.key = (folder / name for name in ("ca.crt", "tls.crt", "tls.key"))
        self._ca.cert_pem.write_to_path(self.ca)
        self.issue()

    def issue(self, host="127.0.0.1"):
        issued = self._ca.issue_cert(host)
        issued.private_key_pem.write_to_path(self.key)
        issued.cert_chain_pems[0].write_to_path(self.cert)

    @property
    def flags(self):
        return ["--tls-cert", self.cert, "--tls-key", self.key, "--cluster-ca", self.ca]

    def trust(self, member=None):
        """Credentials that trust this authority, and show the certificate of `member`."""
        identity = (member.key.read_bytes(), member.cert.read_bytes()) if member else ()
        return grpc.ssl_channel_credentials(self.ca.read_bytes(), *identity)


class Tokens:
    """A token file, mounted as Kubernetes mounts a secret: a change swaps a link to a folder."""

    def __init__(self, folder):
        self.source, self._mount = folder / "tokens.json", folder / "mount"
        self._mount.mkdir()
        self.path = self._mount / "tokens.json"
        self.path.symlink_to("..data/tokens.json")
        self.issued = {}
        self._version = 0

    def command(self, *words):
        return json.loads(Commands().text("token", *words, "--tokens", self.source, "--json"))

    def add(self, service, *rights):
        added = self.command("add", service, *rights)
        self.issued[added["token"]] = added["id"]
        self.publish(self.source.read_bytes())
        return added["token"]

    def remove(self, token):
        self.command("remove", self.issued[token])
        self.publish(self.source.read_bytes())

    def publish(self, content):
        self._version += 1
        version = self._mount / f"..{self._version}"
        version.mkdir()
        (version / "tokens.json").write_bytes(content)
        (self._mount / "..next").symlink_to(version.name)
        (self._mount / "..next").replace(self._mount / "..data")


def bearer(token):
    return (("authorization", f"Bearer {token}"),)


@contextmanager
def channel_to(address, credentials):
    if credentials is None:
        channel = grpc.insecure_channel(address, CHANNEL_OPTIONS)
    else:
        channel = grpc.secure_channel(address, credentials, CHANNEL_OPTIONS)
    with channel:
        yield channel


@contextmanager
def session(stub, token):
    """Gives a function that sends calls in one message, and the answers as they come."""
    outgoing = queue.SimpleQueue()
    rpc = stub.Session(iter(outgoing.get, None), metadata=bearer(token))
    try:
        answers = (answer for response in rpc for answer in response.answers)
        yield lambda *calls: outgoing.put(pb.SessionRequest(calls=calls)), answers
    finally:
        rpc.cancel()
        outgoing.put(None)


def is_accepted(cluster, token):
    with cluster.client(token=token) as client:
        try:
            return bool(client.status())
        except PermissionDenied:
            return False


def once_accepted(cluster, token):
    wait_until(lambda: is_accepted(cluster, token))
    return token
