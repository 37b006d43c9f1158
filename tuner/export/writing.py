"""Picks the format, and puts the export where it is wanted."""

import logging
import os
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from tuner.errors import InputError, suggestion
from tuner.export import settings
from tuner.export.cells import csv_lines
from tuner.export.choice import choice_of, folder_of
from tuner.store.folder import Folder
from tuner.store.reader import Reader
from tuner.store.run_table import RunTable

_SETTINGS = {
    "args": settings.as_arguments,
    "json": settings.as_json,
    "toml": settings.as_toml,
    "env": settings.as_environment,
    "irace": settings.as_irace,
}
FORMATS = (*_SETTINGS, "probsat", "csv", "optuna")
_BY_SUFFIX = {".json": "json", ".toml": "toml", ".env": "env", ".csv": "csv", ".db": "optuna", ".sqlite3": "optuna"}


def export(study: str, form: str | None, out: Path | None, formula: Path | None) -> None:
    form = form or _BY_SUFFIX.get(out.suffix.lower() or out.name if out else "", "args")
    if form not in FORMATS:
        raise InputError(f"there is no format {form!r}. {suggestion(form, FORMATS)}")
    if formula and form != "probsat":
        raise InputError("--formula is for `--format probsat` alone. Leave it out.")
    folder = folder_of(study)
    if out:
        _require_outside(out, Path(study).expanduser())
    if form == "optuna":
        _write_optuna(folder, out or folder.path / "optuna.db")
    elif out:
        _write(out, (line.encode(errors="backslashreplace") for line in _lines(study, form, formula)))
    else:
        sys.stdout.writelines(_lines(study, form, formula))


def _lines(study: str, form: str, formula: Path | None) -> Iterator[str]:
    if form == "csv":
        with Reader(folder_of(study).store) as store:
            table = RunTable(store)
            yield from csv_lines(chain([table.columns], table.rows()))
    elif form == "probsat":
        if not (choice := choice_of(study)).solver:
            raise InputError(f"{study} does not tune the built-in probSAT. For its own flags, use `--format args`.")
        from tuner.sat.c_probsat import c_probsat_flags

        yield shlex.join(c_probsat_flags(choice.solver, choice.params, formula)) + "\n"
    else:
        yield _SETTINGS[form](choice_of(study))


def _write_optuna(folder: Folder, out: Path) -> None:
    from tuner.export.optuna_study import as_optuna, require_replaceable

    require_replaceable(out)
    _write(out, [as_optuna(folder)])
    logging.getLogger("tuner").info("Open it with: optuna-dashboard %s", shlex.quote(f"sqlite:///{out}"))


def _require_outside(out: Path, named: Path) -> None:
    if out.is_dir():
        raise InputError(f"--out {out} is a folder. Name a file.")
    target = Path(os.path.realpath(out))
    # Of any study: a slip of the shell's completion could as well hit the neighbour's.
    own = Folder(target.parent)
    is_study = own.store.exists() or own.definition.exists()
    files = (own.definition, own.result, own.store, Path(f"{own.store}-wal"), Path(f"{own.store}-shm"), own.lock)
    if (is_study and target in files) or target == Path(os.path.realpath(named)):
        raise InputError(f"--out {out} would overwrite a study's own file. Name another.")


def _write(out: Path, parts: Iterable[bytes]) -> None:
    """An export that fails leaves the old file as it was. A pipe or a device is written to, never replaced."""
    target = Path(os.path.realpath(out))
    draft = out if out.exists() and not out.is_file() else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        if draft != out:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}. Check the folder and the free space.") from None
    finally:
        if draft != out:
            with suppress(OSError):
                draft.unlink(missing_ok=True)
