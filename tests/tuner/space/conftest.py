import pytest

from tuner.space import load_space


@pytest.fixture
def space_of(tmp_path):
    """Loads text as a space. The file has no extension, so its content alone tells the format."""

    def load(text, encoding="utf-8"):
        (tmp_path / "space").write_bytes(text.encode(encoding))
        return load_space(tmp_path / "space")

    return load
