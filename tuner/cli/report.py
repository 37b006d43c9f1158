"""`tuner report`."""

from contextlib import closing
from typing import Annotated

import typer

from tuner.cli import options as flag
from tuner.cli.options import option
from tuner.errors import InputError


def report(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study's folder.")],
    figures: Annotated[
        str | None, option("Also write each figure to STUDY/figures: pdf, svg or png.", "FORMAT")
    ] = None,
    landscape: Annotated[str | None, option("The heat map's parameters (the two most important).", "NAME,NAME")] = None,
    ablate: Annotated[
        bool, option("Measure by new runs what each change from the default adds.", None, "--ablate")
    ] = False,
    budget: Annotated[
        str | None, option("The most time for --ablate (half of the study's, at least 30s).", "TIME")
    ] = None,
    jobs: flag.Jobs = None,
    same_target: Annotated[
        bool, option("Ablate although the target has changed: it behaves as before.", None, "--same-target")
    ] = False,
) -> None:
    """Write a study's report.html again. The study may still be running."""
    from tuner.amounts import parse_duration
    from tuner.export.settings import folder_of
    from tuner.report import ablation
    from tuner.report.build import require_format, write_report
    from tuner.study.loading import REMOVABLE, load_setup
    from tuner.study.signals import interruptible

    figures = figures and figures.lower()
    require_format(figures)
    if not ablate and (budget is not None or jobs is not None or same_target):
        raise InputError("`--budget`, `--jobs` and `--same-target` are for an ablation's runs. Add `--ablate`.")
    folder = folder_of(study)
    if ablate:
        seconds = None if budget is None else parse_duration(budget, "budget")
        _, setup = load_setup(folder.path, None, dict.fromkeys(REMOVABLE, "") | {"jobs": jobs})
        with closing(setup.target), folder.locked(), interruptible() as interruption:
            ablation.ablate(folder, setup, interruption, seconds, same_target)
    names = [] if landscape is None else [name.strip() for name in landscape.split(",")]
    print(write_report(folder.path, figures=figures, landscape=names))
    if figures:
        print(folder.path / "figures")
