import pytest

from kfteach.tables import read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file and read it as a table."""

    def read(content, *args, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, *args, **options)

    return read
