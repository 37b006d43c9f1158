"""From a study's folder to its page and its figure files."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from tuner.errors import InputError
from tuner.files import write_atomically
from tuner.report.content import gather
from tuner.store.folder import Folder

FIGURE_FORMATS = ("pdf", "svg", "png")


def write_report(folder: str | Path, *, figures: str | None = None, landscape: Sequence[str] = ()) -> Path:
    """Write report.html from what the study has stored so far. It needs neither the target nor the instances.

    `figures` is a format in which to write each figure to figures/ as well. `landscape` names the heat map's axes.
    The report of a read-only study goes to the current folder.
    """
    require_format(figures)
    study = Folder(Path(folder))
    report = study.for_output(study.report.name)
    with _without_collection(), threadpool_limits(1):
        content = gather(study, landscape)

        from tuner.report.figures.canvas import as_file, house_style
        from tuner.report.page import gallery, page

        with house_style():
            drawn = gallery(content)
            write_atomically(report, page(content, drawn), durable=False)
            if figures:
                files = {f"{name}.{figures}": as_file(figure, figures) for name, figure in drawn.items()}
                _write_files(study.for_output("figures"), files)
    return report


def require_format(figures: str | None) -> None:
    if figures is not None and figures not in FIGURE_FORMATS:
        raise InputError(f"figures cannot be written as {figures!r}. Choose from: {', '.join(FIGURE_FORMATS)}.")


def _write_files(folder: Path, files: dict[str, bytes]) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}. Make room for it.") from None
    for name, content in files.items():
        write_atomically(folder / name, content, durable=False)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would take a third of the time for matplotlib's many objects."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
