"""Fills the page's templates."""

import re
from functools import cache, partial

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from tuner.amounts import format_duration, format_number
from tuner.display.words import DEFAULT_SOURCES, printable, promotion_sentence
from tuner.report import answer, labels, tables
from tuner.report.advice import advice_on, training_gain
from tuner.report.analysis import Analysis
from tuner.report.curves import TOLERANCE
from tuner.report.figures.canvas import as_element
from tuner.report.findings import foreign
from tuner.report.snapshot import Snapshot


def page(analysis: Analysis, figures: dict[str, Figure]) -> str:
    study, terrain = analysis.study, analysis.terrain
    gains = training_gain(analysis)
    tolerance = ""
    if terrain:
        tolerance = labels.rounded(float(terrain.loss(TOLERANCE)), 2) if study.quality else f"{np.expm1(TOLERANCE):.0%}"
    content = {
        "name": study.folder.path.resolve().name,
        "folder": answer.folder_word(study),
        "objective": labels.objective_label(study.measure),
        "validation": study.findings and study.findings.validation,
        "verdict": answer.verdict_of(study),
        "size": answer.size_of(study, gains[0] if gains else None),
        "usage": answer.usage_of(study),
        "promotion": _promotion(study),
        "advice": advice_on(analysis),
        "figures": {name: Markup(as_element(figure, name)) for name, figure in figures.items()},
        "influences": tables.influences(analysis.curves),
        "tolerance": tolerance,
        "test_instances": tables.test_instances(analysis),
        "training_instances": tables.training_instances(analysis),
        "heats": tables.heats(analysis),
        "tried": len(np.unique(study.runs["configuration"])),
        "default_source": study.findings and DEFAULT_SOURCES.get(study.findings.default.source),
        "gain": partial(labels.gain_text, quality=study.quality),
    }
    return _environment().get_template("report.html").render(vars(analysis) | content)


def _promotion(study: Snapshot) -> str:
    if not (study.result and (promotion := study.result.data.get("promotion"))):
        return ""
    try:
        return promotion_sentence(promotion)
    except (LookupError, TypeError, ValueError):
        raise foreign(study.result, "its `promotion` is incomplete") from None


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("tuner.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": format_number,
        "duration": format_duration,
        "percent": lambda share: f"{share:.1%}",
        "thousands": lambda count: f"{count:,}",
        "value": labels.value_text,
        "counted": labels.counted,
        "amount": labels.amount_text,
        "assignments": labels.assignments,
        "good_values": labels.good_values,
        "clipped": labels.clipped,
        "prose": _prose,
    }
    return environment


def _prose(text: str) -> Markup:
    """Escaped, with what stands in backquotes set as code."""
    return Markup(re.sub(r"`((?:--|tuner )[^`]+)`", r"<code>\1</code>", str(escape(printable(text)))))
