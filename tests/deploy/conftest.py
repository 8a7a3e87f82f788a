"""The engine and the product's image, for the tests marked `containers`."""

import os
from contextlib import closing

import pytest

from tests.deploy.files import PROJECT, program, run


@pytest.fixture(scope="session")
def engine():
    docker = pytest.importorskip("docker", reason="testcontainers is not installed")
    try:
        client = docker.from_env(timeout=300)
    except docker.errors.DockerException as error:
        pytest.skip(f"no Docker engine answers: {error}")
    with closing(client):
        yield client


@pytest.fixture(scope="session")
def image(engine):
    """Built from the work tree. It is kept, so that its layers make the next build quick."""
    tag = "dsu-cluster:test"
    base = ["--build-arg", "BASE_IMAGE"] if "BASE_IMAGE" in os.environ else []
    dockerfile = PROJECT / "deploy/image/Dockerfile"
    run(program("docker"), "build", "--file", dockerfile, "--tag", tag, *base, PROJECT)
    return tag
