"""The files of a study."""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from tuner.errors import InputError


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def definition(self) -> Path:
        return self.path / "study.toml"

    @property
    def store(self) -> Path:
        return self.path / "study.db"

    @property
    def result(self) -> Path:
        return self.path / "tuned.json"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    @classmethod
    def of(cls, study: str | Path) -> "Folder":
        """The folder of an existing study, named by itself or by one of its files."""
        path = Path(study).expanduser()
        folder = cls(path.parent if path.name in ("study.toml", "study.db", "tuned.json") else path)
        if not folder.definition.is_file():
            raise InputError(
                f"{study} is no study: {folder.definition} does not exist. Start one with `--space` and `--out`."
            )
        return folder

    @classmethod
    def dated(cls, space: str) -> "Folder":
        """A new folder under studies/. It is made at once, so that two studies started together each get their own."""
        name = re.sub(r"[^\w.-]+", "_", Path(space).stem)
        stem = f"studies/{name}-{datetime.now():%Y%m%d-%H%M%S}"
        folders = (cls(Path(f"{stem}-{number}" if number > 1 else stem)) for number in itertools.count(1))
        return next(folder for folder in folders if folder.make())

    def make(self) -> bool:
        """Whether it is new."""
        try:
            self.path.mkdir(parents=True)
        except OSError as error:
            if isinstance(error, FileExistsError) and self.path.is_dir():
                return False
            raise InputError(
                f"cannot make the folder {self.path}: {error.strerror}. Name another with `--out`."
            ) from None
        return True

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees this lock when its process dies, so it cannot go stale."""
        lock = FileLock(self.lock, timeout=0.5)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another process is running the study {self.path}. Wait for it, or stop it first."
            ) from None
        except OSError as error:
            raise InputError(f"cannot write in {self.path}: {error.strerror}. Name another with `--out`.") from None
        try:
            yield
        finally:
            lock.release()
