import pytest

from tests.cluster.files.reading import read_edges


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Saves text or bytes under a name that tells nothing, and reads the edges back."""
    folder = tmp_path_factory.mktemp("files")

    def read(content, name="edges", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_edges(path, **options)

    return read
