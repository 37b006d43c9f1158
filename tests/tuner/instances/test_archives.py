import io
import random
import tarfile
import zipfile

import pytest

from tuner.errors import InputError
from tuner.instances import archives, load_split

FILES = {f"set/f{number}.cnf": f"p cnf 9 1\n{number} 0\n" for number in range(1, 5)}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TUNER_CACHE", str(tmp_path / "cache"))


def pack(path, files, packing="gz"):
    if packing == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return path
    with tarfile.open(path, f"w:{packing}") as archive:
        for name, text in files.items():
            info = tarfile.TarInfo(name)
            if text is None:
                info.type, info.linkname = tarfile.SYMTYPE, ".."
            info.size = len(text or "")
            archive.addfile(info, io.BytesIO((text or "").encode()))
    return path


@pytest.mark.parametrize("packing", ["", "gz", "xz", "bz2", "zip"])
def test_an_archive_is_known_by_its_content(tmp_path, packing):
    archive = pack(tmp_path / "download", FILES | {"README": "Hello", "__MACOSX/set/._f1.cnf": "x"}, packing)
    split = load_split(archive, [], kind="cnf")
    assert {one.name: one.path.read_text() for one in split.train} == FILES
    assert split.notes == ["Skipped, being no DIMACS CNF (1): README."]


def test_a_damaged_cache_heals(tmp_path):
    archive = pack(tmp_path / "set.tgz", FILES)
    before = load_split(archive, kind="files")
    manifest = next((tmp_path / "cache/archives").glob("*.json"))
    for damage in (before.train[0].path.unlink, lambda: before.test[0].path.write_text("1 0"), manifest.unlink):
        damage()
        assert load_split(archive, kind="files") == before
    for text in ("", "[1, 2]", "null", "[{}, []]"):
        manifest.write_text(text)
        assert load_split(archive, kind="files") == before


@pytest.mark.parametrize("packing", ["gz", "zip"])
def test_nothing_is_written_outside_the_cache(tmp_path, packing):
    with pytest.raises(InputError, match="leads outside"):
        load_split(pack(tmp_path / "a", {"../../../out.cnf": "1 0"}, packing), kind="cnf")
    (one,) = load_split(pack(tmp_path / "b", {str(tmp_path / "out.cnf"): "1 0"}, packing), kind="cnf").train
    assert one.path.is_relative_to(tmp_path / "cache")
    assert not (tmp_path / "out.cnf").exists()


def test_links_are_not_made(tmp_path):
    split = load_split(pack(tmp_path / "a.tgz", {"up": None, "up/f.cnf": "1 0"}), [], kind="cnf")
    assert not split.train[0].path.parent.is_symlink()
    assert split.notes == ["Skipped links in a.tgz (1): up."]


def test_errors_name_the_archive_and_its_member(tmp_path):
    with pytest.raises(InputError, match=r"a\.tgz: set/bad\.cnf, line 1"):
        load_split(pack(tmp_path / "a.tgz", {"set/bad.cnf": "p cnf 1 2\n1 0"}), kind="cnf")


def test_an_archive_that_expands_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        load_split(pack(tmp_path / "a.tar.bz2", {"f": " " * 10**6}, "bz2"), kind="files")


@pytest.mark.parametrize("packing", ["gz", "xz", "bz2", "zip"])
def test_a_damaged_archive_is_refused_or_gives_the_right_content(tmp_path, packing):
    path = pack(tmp_path / "a.tar", FILES, packing)
    whole, rng, refused = path.read_bytes(), random.Random(1), 0
    for _ in range(40):
        at = rng.randrange(len(whole))
        path.write_bytes(whole[:at] + rng.choice([b"", bytes([whole[at] ^ 0x55]) + whole[at + 1 :]]))
        try:
            split = load_split(path, [], kind="files")
        except InputError:
            refused += 1
        else:
            assert {one.path.read_text() for one in split.train} <= set(FILES.values())
    assert refused > 20
