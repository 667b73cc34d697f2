import pytest

from firmgrid.series import ReadOptions, read_series


@pytest.fixture
def save(tmp_path):
    """Write lines, text or bytes to a new file."""

    def save(content, name=None):
        path = tmp_path / (name or f"file{len(list(tmp_path.iterdir()))}.csv")
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, *, quantity=None, site=None, role=None, strict=False, **options):
        path = save(content)
        return read_series(path, ReadOptions(**options), quantity, site, role=role, strict=strict)

    return read
