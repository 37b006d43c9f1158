"""`tuner check`."""

import inspect
import json
from contextlib import closing
from typing import Annotated, Any

import typer

from tuner.cli.options import option, study_options
from tuner.cli.race import race
from tuner.errors import InputError

MOST_SAMPLES = 1000


def check(
    samples: Annotated[int, option("How many random configurations to try (4).", "N")] = 4,
    patience: Annotated[str, option("The longest that the check's runs may take (60s).", "TIME")] = "60s",
    **flags: Any,
) -> None:
    """Try the default and a few samples, and estimate what the budget will buy.

    It takes the flags of `tuner race`, and writes no study. Exits with 1 if the default fails.
    """
    from tuner.amounts import parse_duration
    from tuner.check.output import as_data, as_text
    from tuner.check.probes import probe
    from tuner.definition.options import Definition
    from tuner.overnight.promotion import LiveFile, with_live_default
    from tuner.study.loading import load_setup
    from tuner.study.signals import interruptible

    if not 0 <= samples <= MOST_SAMPLES:
        raise InputError(f"--samples cannot be {samples}. Give a number from 0 to {MOST_SAMPLES}.")
    seconds = parse_duration(patience, "patience")
    options = study_options(flags, *flags.keys() - Definition.model_fields.keys())
    _, setup = load_setup(flags["study"], flags["out"], options)
    with closing(setup.target), interruptible() as interruption:
        if setup.definition.promote:
            LiveFile(setup).require_writable()
        setup = with_live_default(setup)
        data = as_data(setup, probe(setup, samples, seconds, lambda: bool(interruption)))
    print(json.dumps(data, indent=2) if flags["as_json"] else as_text(data))
    raise typer.Exit(128 + interruption.signal if interruption.signal else int(not data["ok"]))


def _take_flags_of_race() -> None:
    """Give `check` the flags of `race` too, through the signature that Typer reads."""
    theirs, own = inspect.signature(race), inspect.signature(check)
    parameters = [*theirs.parameters.values(), *list(own.parameters.values())[:-1]]
    vars(check)["__signature__"] = own.replace(parameters=parameters)
    check.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


_take_flags_of_race()
