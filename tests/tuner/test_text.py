import gzip

import pytest

from tuner import text
from tuner.errors import InputError
from tuner.text import read_text, read_toml

SAMPLE = "# Schöning's €\nx = 1\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending_give_the_same_text(tmp_path, encoding, ending):
    path = tmp_path / "file"
    path.write_bytes(SAMPLE.replace("\n", ending).encode(encoding))
    assert read_text(path) == SAMPLE
    assert read_toml(path) == {"x": 1}


@pytest.mark.parametrize("data", [gzip.compress(SAMPLE.encode(), mtime=0), bytes(100), SAMPLE.encode("utf-16")[:-1]])
def test_binary_and_damaged_files_are_refused(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "file")


def test_missing_files_folders_and_huge_files_are_refused(tmp_path, monkeypatch):
    (tmp_path / "space.toml").write_text(SAMPLE)
    with pytest.raises(InputError, match=r"does not exist\. Did you mean 'space\.toml'"):
        read_text(tmp_path / "spaec.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    monkeypatch.setattr(text, "MAX_BYTES", 5)
    with pytest.raises(InputError, match="larger than"):
        read_text(tmp_path / "space.toml")


@pytest.mark.parametrize(
    ("content", "message"),
    [("a = 1\nb = poly\n", "line 2.*quotes"), ("a = 1\nb = [1,\n", "line 2"), ("a = " + "[" * 5000, "too deeply")],
)
def test_toml_errors_name_the_line(tmp_path, content, message):
    (tmp_path / "file").write_text(content)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "file")


def test_no_break_spaces_count_as_spaces_outside_strings(tmp_path):
    (tmp_path / "file").write_text('a\xa0=\xa0"b\xa0c"\n', encoding="utf-8")
    assert read_toml(tmp_path / "file") == {"a": "b\xa0c"}
