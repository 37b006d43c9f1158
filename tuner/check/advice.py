"""What to change before the study starts."""

from collections.abc import Iterator
from statistics import median

from tuner.check.forecast import Forecast
from tuner.check.probes import Probes
from tuner.definition.setup import Setup
from tuner.runs import Status
from tuner.validation.verdict import FEW_PAIRS

SHORTEST_TIMING = 0.01
"""Seconds. Starting a process takes about a tenth of this."""


def advice(setup: Setup, probes: Probes, forecast: Forecast | None) -> list[str]:
    return [*_on_failures(probes), *_on_costs(setup, probes), *_on_budget(setup, forecast), *_on_definition(setup)]


def _on_failures(probes: Probes) -> Iterator[str]:
    faulty = {request.configuration for request, outcome in probes.done if outcome.status >= Status.FAILED}
    if 0 in faulty:
        yield "The default fails. Mend that first: repeat the failed run by hand."
    elif faulty:
        yield (
            f"{len(faulty)} of the {len(probes.configurations) - 1} samples failed. A study ranks them last and goes "
            "on, but narrower ranges or a `forbidden` rule would save their runs."
        )
    if not probes.finished:
        yield "The check ended before its runs did. For a better estimate, raise --patience or lower --cutoff."


def _on_costs(setup: Setup, probes: Probes) -> Iterator[str]:
    default = [outcome for outcome in probes.of(0) if outcome.status < Status.FAILED]
    solved = [outcome for outcome in default if outcome.status == Status.SOLVED]
    if len(solved) < len(default) / 2:
        yield (
            f"The default solved {len(solved)} of {len(default)} runs. Timeouts tell little about which configuration "
            "is better: raise --cutoff, or use easier instances."
        )
    if not setup.cost.is_reported:
        if solved and not setup.solver and median(outcome.cost for outcome in solved) < SHORTEST_TIMING:
            yield "Runs take under 10 ms, so their time is largely noise. Use harder instances, or count steps."
        return
    results = {(r.instance, r.seed, outcome.status, outcome.cost) for r, outcome in probes.done}
    if solved and len(probes.done) > len(results) == len(probes.of(0)):
        yield "Every sample cost exactly what the default did. Check that the parameters reach the target."


def _on_budget(setup: Setup, forecast: Forecast | None) -> Iterator[str]:
    if not forecast:
        return
    if max(forecast.runs) < forecast.wanted_runs:
        yield (
            f"The budget is small for this space, which wants {forecast.wanted_runs:,} runs or more. Give "
            f"--budget {forecast.wanted_budget}, hold parameters with --fix, or use easier instances."
        )
    if forecast.test_runs < len(setup.test) and not setup.deterministic:
        yield f"The validation will reach only about {forecast.test_runs} of the {len(setup.test)} test instances."


def _on_definition(setup: Setup) -> Iterator[str]:
    if not setup.test:
        yield "There is no test split, so the result will not be validated."
    elif len(setup.test) < FEW_PAIRS:
        yield f"With fewer than {FEW_PAIRS} test instances, the verdict will hold for those alone. Add instances."
    if setup.definition.cluster:
        yield "These runs were made on this machine, and the estimate leaves out the cluster's workers."
    if command := setup.definition.command:
        if "{instance}" not in command:
            yield "The command has no {instance}, so every instance is the same to it."
        if "{seed}" not in command and not setup.deterministic:
            yield "The command has no {seed}. Add it, or pass --deterministic if the program uses no randomness."
