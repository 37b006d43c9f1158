"""Fills the page's templates."""

import re
from functools import cache, partial

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from tuner import wording
from tuner.amounts import format_duration, format_number
from tuner.analysis.model_slices import TOLERANCE
from tuner.display.words import DEFAULT_SOURCES, promotion_sentence, typical_sentence
from tuner.report import answer, labels, tables
from tuner.report.content import Content
from tuner.report.figures.canvas import as_element
from tuner.report.source import StoredStudy, foreign
from tuner.text import printable


def page(content: Content, figures: dict[str, Figure]) -> str:
    study, slices = content.study, content.slices
    tolerance = ""
    if slices:
        tolerance = wording.rounded(float(slices.loss(TOLERANCE)), 2) if study.quality else f"{np.expm1(TOLERANCE):.0%}"
    values = {
        "name": study.folder.path.resolve().name,
        "folder": answer.folder_word(study),
        "objective": study.cost.label,
        "validation": study.validation,
        "verdict": answer.verdict_of(study),
        "size": answer.size_of(study, slices.training_gain()[0] if slices else None),
        "usage": answer.usage_of(study),
        "promotion": _promotion(study),
        "typical": typical_sentence(vars(study.validation)) if study.validation else "",
        "figures": {name: Markup(as_element(figure, name)) for name, figure in figures.items()},
        "influences": tables.influences(content.curves),
        "tolerance": tolerance,
        "test_instances": tables.test_instances(content),
        "training_instances": tables.training_instances(content),
        "race_tables": tables.race_tables(content),
        "default_source": study.file and DEFAULT_SOURCES.get(study.file.default.source),
        "gain": partial(labels.gain_text, quality=study.quality),
    }
    return _environment().get_template("report.html").render(vars(content) | values)


def _promotion(study: StoredStudy) -> str:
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
        "number": lambda value: "-" if value is None else format_number(value),
        "duration": format_duration,
        "percent": lambda share: f"{share:.1%}",
        "thousands": lambda count: f"{count:,}",
        "value": wording.value_text,
        "counted": wording.counted,
        "amount": wording.amount_text,
        "assignments": labels.assignments,
        "good_values": labels.good_values,
        "clipped": wording.clipped,
        "prose": _prose,
    }
    return environment


def _prose(text: str) -> Markup:
    """Escaped, with what stands in backquotes set as code."""
    return Markup(re.sub(r"`((?:--|tuner )[^`]+)`", r"<code>\1</code>", str(escape(printable(text)))))
