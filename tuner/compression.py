"""Reads files that may be compressed."""

import bz2
import gzip
import lzma
import sys
import zlib
from collections.abc import Callable
from io import BufferedIOBase
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SUFFIXES = (".gz", ".bz2", ".xz", ".lzma", ".zst")
UNREADABLE = (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error, zstd.ZstdError)
"""What reading a damaged file may raise."""
_OPENERS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
    b"\x5d\x00\x00": lzma.LZMAFile,
    b"\x28\xb5\x2f\xfd": zstd.ZstdFile,
}


def is_compressed(path: Path) -> bool:
    return _opener(path) is not None


def open_unpacked(path: Path) -> BufferedIOBase:
    """The content tells how it is compressed, whatever the name."""
    return opener(path) if (opener := _opener(path)) else path.open("rb")


def plain_name(name: str) -> str:
    """A file's name without the ending of its compression, in lower case."""
    name = name.lower()
    return next((name.removesuffix(suffix) for suffix in SUFFIXES if name.endswith(suffix)), name)


def _opener(path: Path) -> Callable[[Path], BufferedIOBase] | None:
    with path.open("rb") as file:
        magic = file.read(5)
    return next((opener for mark, opener in _OPENERS.items() if magic.startswith(mark)), None)
