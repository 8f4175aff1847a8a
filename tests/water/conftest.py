import pytest


@pytest.fixture
def inp(tmp_path):
    """Writes a file's text, with | for a line break."""

    def write(text, name="net.inp", encoding="utf-8", newline="\n"):
        path = tmp_path / name
        path.write_bytes(text.replace("|", "\n").replace("\n", newline).encode(encoding))
        return path

    return write
