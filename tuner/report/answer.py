"""The first screen: is it better, by how much, and how is it used."""

import math
import shlex
from pathlib import Path
from typing import NamedTuple

from tuner.display.words import verdict_sentence
from tuner.export.choice import Choice
from tuner.export.settings import as_arguments
from tuner.report.findings import Validation
from tuner.report.labels import counted, gain_text, rounded
from tuner.report.snapshot import Snapshot
from tuner.runs import Instance, Run
from tuner.search.problem import DEFAULT
from tuner.targets.template import Template


class Verdict(NamedTuple):
    tone: str
    word: str
    reason: str


class Size(NamedTuple):
    figure: str
    meaning: str
    sentence: str
    marks: tuple[float, ...] = ()
    """In percent of a ruler: the default, the interval's low end, the estimate and the high end."""


class Usage(NamedTuple):
    lead: str
    code: str


def verdict_of(study: Snapshot) -> Verdict:
    findings = study.findings
    if study.running:
        return Verdict("open", "Too early to say", "The study is still running. This is its best so far.")
    if not findings or findings.interrupted:
        reason = f"The study stopped early. Continue it with `tuner race {folder_word(study)}`."
        return Verdict("open", "Not tested yet", reason)
    if study.winner == DEFAULT:
        return Verdict("same", "No", "The search found nothing better than the default.")
    if not findings.validation:
        reason = "Too few test runs ended in time." if study.test else "The study has no test instances."
        return Verdict("open", "Not tested", f"{reason} Training runs alone flatter a winner.")
    where = f"on {counted(findings.validation.instances, 'test instance')} that the search never saw"
    if findings.verdict == "same":
        return Verdict("same", "Not clearly", f"The difference {where} could be chance.")
    if _disqualified(study):
        return Verdict("worse", "No, it is unsound", "It gave a wrong answer on a test instance. See Failures.")
    if findings.verdict == "worse":
        return Verdict("worse", "No, it is worse", f"The default wins {where}.")
    return Verdict("better", "Yes", f"It beats the default {where}.")


def _disqualified(study: Snapshot) -> bool:
    """Only a wrong answer makes a verdict worse than its interval."""
    findings = study.findings
    if not (findings and findings.validation and findings.verdict == "worse"):
        return False
    return findings.validation.interval[1] >= (0 if study.quality else 1)


def size_of(study: Snapshot, training_gain: float | None) -> Size:
    validation = study.findings and study.findings.validation
    if study.winner == DEFAULT:
        if study.findings and not study.findings.interrupted:
            return Size("No change", "", "The best configuration is the default itself.")
        return Size("Unknown", "", "Nothing has overtaken the default so far.")
    if not (validation and study.result):
        if training_gain is None:
            return Size("Unknown", "", "There are too few results for an estimate.")
        sentence = "This is the model's estimate from the training runs. Expect less on new instances."
        return Size(*_in_words(training_gain, study.quality, "Perhaps "), sentence)
    if study.result.verdict == "better":
        low, high = (gain_text(end, study.quality) for end in validation.interval)
        sentence = f"The 95% interval is {low} to {high}."
    else:
        sentence = verdict_sentence(study.result.data)
    prefix = "Perhaps " if study.result.verdict == "same" else ""
    return Size(*_in_words(validation.gain, study.quality, prefix), sentence, _marks(validation, study.quality))


def _in_words(gain: float, quality: bool, prefix: str = "") -> tuple[str, str]:
    if quality:
        return prefix + rounded(abs(gain)), f"{'better' if gain >= 0 else 'worse'} in mean quality"
    return prefix + gain_text(gain, False), "as fast"


def _marks(validation: Validation, quality: bool) -> tuple[float, ...]:
    low, high = validation.interval
    marks = [0.0, *(gain if quality else math.log(gain) for gain in (low, validation.gain, high))]
    middle = (max(marks) + min(marks)) / 2
    span = max(max(marks) - min(marks), 0 if quality else 0.2) or 1.0  # a speedup of 1.001 must look like nothing
    return tuple(round(50 + 80 * (mark - middle) / span, 1) for mark in marks)


def usage_of(study: Snapshot) -> Usage:
    """A configuration that lost to the default is not offered."""
    keep = study.winner == DEFAULT or bool(study.findings and study.findings.verdict == "worse")
    params, lead = (study.default, "Keep the default. ") if keep else (study.tuned, "")
    options = study.options
    if isinstance(command := options.get("command"), str):
        run = Run(params, Instance("INSTANCE", ""), 1, study.measure.cutoff)
        words = Template(command, study.space).fill(run, study.measure.cutoff)
        return Usage(f"{lead}Run this, with your file for INSTANCE:", shlex.join(words))
    if "scenario" in options:
        flags = as_arguments(Choice(params, None, study.space, from_scenario=True))
        return Usage(f"{lead}Give your program these arguments:", flags.rstrip("\n"))
    if "function" in options or not study.space.solver:
        return Usage(f"{lead}Call your function with:", f"params = {params!r}")
    if study.result and not keep:
        flags = shlex.join(["--config", str(_shown(study) / "tuned.json")])
    else:
        flags = as_arguments(Choice(params, study.space.solver)).rstrip("\n")
    return Usage(f"{lead}Solve a formula with it:", f"tuner solve FILE {flags}")


def folder_word(study: Snapshot) -> str:
    return shlex.quote(str(_shown(study)))


def _shown(study: Snapshot) -> Path:
    path = study.folder.path.resolve()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
