"""Writing a file so that a reader sees the old content or the new, never a part."""

import os
from contextlib import suppress
from pathlib import Path

from tuner.errors import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content if isinstance(content, bytes) else content.encode(errors="backslashreplace"))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Check the folder and the free space.") from error
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
