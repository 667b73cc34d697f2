import pytest

from tests.server.served import Served

pytest.importorskip("fastapi", reason="the extra `serve` is not installed")


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """Tests share it, so each gives its files names of its own. Its parent folder is private."""
    with Served(tmp_path_factory.mktemp("private") / "served", "--upload-mb", "2") as server:
        yield server
