"""The Python interface."""

import signal
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from tuner.result import Result
from tuner.runs import Value


def race(
    study: str | Path | None = None,
    *,
    space: str | Path | None = None,
    fix: Mapping[str, Value] | None = None,
    initial: str | Path | None = None,
    instances: str | Path | Iterable[object] | None = None,
    test: str | Path | Iterable[object] | None = None,
    lenient: bool | None = None,
    command: str | None = None,
    read_cost: str | None = None,
    solved: str | None = None,
    config_format: str | Path | None = None,
    success: Sequence[int] | None = None,
    function: Callable[..., float | None] | str | None = None,
    scenario: str | Path | None = None,
    memory: str | None = None,
    timeout: str | float | None = None,
    deterministic: bool | None = None,
    cost: str | None = None,
    cutoff: str | float | None = None,
    par: float | None = None,
    maximize: bool | None = None,
    relative: bool | None = None,
    best_known: str | Path | None = None,
    budget: str | None = None,
    until: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    threads: int | None = None,
    cluster: str | Path | None = None,
    promote: str | Path | None = None,
    on_finish: str | None = None,
    nightly: bool = False,
    same_target: bool = False,
    ablate: bool = False,
    report: bool = True,
    strategy: Literal["adaptive", "frace"] | None = None,
    caps: bool | None = None,
    cheap_first: bool | None = None,
    model: bool | None = None,
    out: str | Path | None = None,
) -> Result:
    """Start a study, or continue the one in the folder `study`. The keywords are the flags of `tuner race`.

    >>> def run(params, instance, seed, cutoff):    # the cost, or None if unsolved within the cutoff
    ...     return (params["x"] - instance) ** 2
    >>> race(space="my.toml", function=run, instances=[1, 2, 3], test=[], budget="200runs").params  # doctest: +SKIP

    Raises `InputError` for bad input. On Ctrl-C it writes the best so far and then raises KeyboardInterrupt.
    """
    options = dict(locals())
    started = time.monotonic()

    from tuner.launch import launch

    result, stopped_by = launch(options, started)
    if stopped_by:
        signal.raise_signal(stopped_by)  # now that all is saved, the caller's own handler decides
    return result
