"""The folder for generated sets and unpacked archives. Anything in it can be made again."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tuner.errors import InputError

CACHE_REMEDY = "Set TUNER_CACHE to a folder with room that you can write to."


def cache_folder() -> Path:
    if chosen := os.environ.get("TUNER_CACHE"):
        return Path(chosen).expanduser().absolute()
    import platformdirs

    return platformdirs.user_cache_path("racing-tuner", appauthor=False)


@contextmanager
def replacing(path: Path, remedy: str = CACHE_REMEDY) -> Iterator[Path]:
    """A temporary file that becomes `path` when the block ends well. Readers never see half a file."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}. {remedy}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
