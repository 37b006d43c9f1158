"""From a study's folder to its page and its figure files."""

from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from tuner.errors import InputError
from tuner.files import write_atomically
from tuner.report.analysis import analyse
from tuner.report.figures.canvas import as_file, house_style
from tuner.report.figures.gallery import gallery
from tuner.report.page import page
from tuner.study.folder import Folder

FIGURE_FORMATS = ("pdf", "svg", "png")


def write_report(folder: Path, *, figures: str | None = None, landscape: Sequence[str] = ()) -> Path:
    """Write report.html from what the study has stored so far. It needs neither the target nor the instances.

    `figures` is a format in which to write each figure to figures/ as well. `landscape` names the heat map's axes.
    """
    require_format(figures)
    study = Folder(Path(folder))
    with threadpool_limits(1), house_style():
        analysis = analyse(study, landscape)
        drawn = gallery(analysis)
        write_atomically(study.report, page(analysis, drawn), durable=False)
        if figures:
            Folder(target := study.path / "figures").make()
            for name, figure in drawn.items():
                write_atomically(target / f"{name}.{figures}", as_file(figure, figures), durable=False)
    return study.report


def require_format(figures: str | None) -> None:
    if figures is not None and figures not in FIGURE_FORMATS:
        raise InputError(f"figures cannot be written as {figures!r}. Choose from: {', '.join(FIGURE_FORMATS)}.")
