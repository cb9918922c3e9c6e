import pytest

from apps.measurements.reader import Options, read_series


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "upload"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **options: read_series(write(content), Options(**options))
