"""Stops a study whose target does not work at all."""

from collections.abc import Iterable

from tuner.errors import InputError
from tuner.runs import Outcome, Request, Runner, Status

FIRST_RUNS = 6
PROBES = 4


class BrokenTarget(InputError):
    pass


class Guard:
    """A runner that watches the first runs. If all fail, it tries a few other instances and then gives up."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._failures: list[Outcome] | None = []
        """None once a run has worked."""
        self._forecast: list[Request] = []
        self.release = runner.release

    def expect(self, requests: Iterable[Request]) -> None:
        if self._failures is not None:
            requests = self._forecast = list(requests)
        self._runner.expect(requests)

    def run(self, request: Request) -> Outcome:
        outcome = self._note(self._runner.run(request))
        if self._failures and len(self._failures) >= FIRST_RUNS:
            others = {r.instance: r for r in self._forecast if r.configuration == self._forecast[0].configuration}
            for probe in [r for r in others.values() if r.instance != request.instance][:PROBES]:
                if self._failures:
                    self._note(self._runner.run(probe))
            self.check()
        return outcome

    def check(self) -> None:
        if self._failures:
            raise BrokenTarget(
                f"the first {len(self._failures)} runs all failed, so the study stops here. Mend the target and start "
                f"again. The default's run:\n{self._failures[0].detail}"
            )

    def _note(self, outcome: Outcome) -> Outcome:
        if outcome.status < Status.FAILED:
            self._failures = None
        elif self._failures is not None:
            self._failures.append(outcome)
        return outcome
