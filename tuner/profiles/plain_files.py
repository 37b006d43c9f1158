"""Instances as a solver can read them. A copy is made once, so that no run spends its time on unpacking."""

import hashlib
import shutil
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from tuner.compression import UNREADABLE, is_compressed, open_unpacked, plain_name
from tuner.errors import InputError
from tuner.files import cache_folder, replacing
from tuner.runs import Instance
from tuner.targets import cnf


def plain_model(instance: Instance) -> Path:
    """Unpacked, and with its ending in lower case, which is how solvers tell its format."""
    path = _file(instance)
    ending = "".join(Path(plain_name(path.name)).suffixes[-2:])
    if path.name.endswith(ending) and not is_compressed(path):
        return path

    def unpack(draft: Path) -> None:
        with open_unpacked(path) as source, draft.open("wb") as copy:
            shutil.copyfileobj(source, copy)

    return _copy(instance, ending, unpack)


def plain_formula(instance: Instance, recount: bool) -> Path:
    path = _file(instance)
    if not recount and _is_plain(path, instance.key):
        return path
    ending = ".recounted.cnf" if recount else ".cnf"
    return _copy(instance, ending, lambda draft: draft.write_bytes(cnf.for_strict_solvers(path, recount)))


@lru_cache(maxsize=2**16)
def _is_plain(path: Path, key: str) -> bool:
    return (
        not is_compressed(path)
        and plain_name(path.name) == path.name.lower()
        and (cnf.for_strict_solvers(path, recount=False) == path.read_bytes())
    )


def _file(instance: Instance) -> Path:
    if instance.path is None or not instance.path.is_file():
        raise InputError(f"the instance {instance.name} is no file. Correct its path, or remove it.")
    return instance.path.absolute()


def _copy(instance: Instance, ending: str, write: Callable[[Path], object]) -> Path:
    copy = cache_folder() / "plain" / (hashlib.sha256(ascii(instance.key).encode()).hexdigest()[:32] + ending)
    if not copy.is_file():
        with replacing(copy) as draft:
            try:
                write(draft)
            except UNREADABLE as error:
                if isinstance(error, OSError) and error.errno:  # the disk's fault, not the file's
                    raise
                raise InputError(f"{instance.path} is damaged ({error}). Restore it, or remove it.") from None
    return copy
