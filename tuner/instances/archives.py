"""Unpacks a tar or zip archive into the cache: regular files only, and never outside its own folder."""

import hashlib
import json
import lzma
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, NamedTuple

from tuner.errors import InputError
from tuner.files import CACHE_REMEDY, cache_folder, hash_file, replacing

MAX_MEMBERS = 1_000_000
MAX_EXPANSION = 200
"""An archive may unpack to this many times its size, or to `ALWAYS_ALLOWED` bytes."""
ALWAYS_ALLOWED = 2**30

_SUFFIXES = {".zip", ".tar", ".tgz", ".txz", ".tbz", ".tbz2"}
_PIECE = 1 << 20
# zipfile raises RuntimeError for a password or a method it lacks, and the decompressors raise OSError for bad data.
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


class Unpacked(NamedTuple):
    folder: Path
    files: list[str]
    links: list[str]
    """Members that were left out: links and devices."""


class _Member(NamedTuple):
    name: str
    size: int
    content: IO[bytes] | None


def named_like_archive(path: Path) -> bool:
    return not _SUFFIXES.isdisjoint(suffix.lower() for suffix in path.suffixes[-2:])


def is_archive(path: Path) -> bool:
    try:
        return _is_zip(path) or tarfile.is_tarfile(path)
    except _DAMAGE:
        return False


def unpack(archive: Path) -> Unpacked:
    """The archive's files, unpacked anew unless every one of them lies unchanged in the cache."""
    folder = cache_folder() / "archives" / hash_file(archive)[:24]
    manifest = folder.with_suffix(".json")
    try:
        hashes, links = json.loads(manifest.read_bytes())
        if hashes and all(hash_file(folder / name) == digest for name, digest in hashes.items()):
            return Unpacked(folder, sorted(hashes), list(links))
    except (OSError, ValueError, TypeError, AttributeError):
        pass
    try:
        hashes, links = _extract(archive, folder)
    except InputError:
        raise
    except _DAMAGE as error:
        raise _damaged(archive, error) from None
    with replacing(manifest) as temporary:
        temporary.write_text(json.dumps([hashes, links]))
    return Unpacked(folder, sorted(hashes), links)


def _extract(archive: Path, folder: Path) -> tuple[dict[str, str], list[str]]:
    hashes: dict[str, str] = {}
    links: list[str] = []
    limit = max(ALWAYS_ALLOWED, MAX_EXPANSION * archive.stat().st_size)
    total = 0
    for count, member in enumerate(_zip_members(archive) if _is_zip(archive) else _tar_members(archive), 1):
        total += member.size
        if total > limit or count > MAX_MEMBERS:
            raise InputError(
                f"{archive} unpacks to more than {limit // 2**20:,} MiB or {MAX_MEMBERS:,} files, the limit for an "
                "archive of its size. If you trust it, unpack it yourself and name the folder."
            )
        if member.content is None:
            links.append(member.name)
            continue
        name = _inner_path(archive, member.name)
        with member.content, replacing(folder / name) as temporary:
            if member.size > shutil.disk_usage(temporary.parent).free:
                raise InputError(f"{folder} has no room for {name} from {archive}. {CACHE_REMEDY}")
            hashes[name] = _copy(archive, member.content, temporary)
    return hashes, links


def _copy(archive: Path, content: IO[bytes], path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("wb") as file:
        while True:
            try:
                piece = content.read(_PIECE)
            except _DAMAGE as error:
                raise _damaged(archive, error) from None
            if not piece:
                return digest.hexdigest()
            digest.update(piece)
            file.write(piece)


def _inner_path(archive: Path, name: str) -> str:
    parts = PurePosixPath(name.replace("\\", "/").lstrip("/")).parts
    if not parts or ".." in parts or any(PureWindowsPath(part).drive for part in parts):
        raise InputError(f"{archive} holds {name!r}, which leads outside the archive. Pack it with relative paths.")
    return "/".join(parts)


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _zip_members(archive: Path) -> Iterator[_Member]:
    with zipfile.ZipFile(archive) as file:
        for info in file.infolist():
            if not info.is_dir():
                is_link = stat.S_ISLNK(info.external_attr >> 16)
                yield _Member(info.filename, info.file_size, None if is_link else file.open(info))


def _tar_members(archive: Path) -> Iterator[_Member]:
    with tarfile.open(archive) as file:
        for info in file:
            if not info.isdir():
                yield _Member(info.name, info.size, file.extractfile(info) if info.isfile() else None)
        # tarfile stops short of the checksum that ends a compressed stream.
        if file.fileobj is not None:
            file.fileobj.read(_PIECE)


def _damaged(archive: Path, error: Exception) -> InputError:
    cause = str(error).splitlines()[0].rstrip(":") if str(error) else type(error).__name__
    return InputError(f"{archive} cannot be unpacked ({cause}). Get it again, or unpack it and name the folder.")
