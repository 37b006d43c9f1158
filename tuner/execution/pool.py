"""A joblib pool that runs ahead of its caller.

The caller asks for one outcome at a time. The workers meanwhile take whatever it forecasts, so none of them waits for
a slow run, the end of a block or the model. What the caller never asks for is not counted, and so the number of
workers cannot change a result.
"""

import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

from joblib import Parallel, delayed

from tuner.runs import Outcome, Request, Stopped

WATCH_INTERVAL = 0.05
PATIENCE = 2.0
"""Seconds that a run goes on after it is no longer wanted. Stopping one can cost a worker its process."""
SWITCH_INTERVAL = 2e-4
"""Python's usual 5 ms would let the thread that plans a race hold up every worker between two short runs."""


@dataclass
class _Worker:
    stop: threading.Event = field(default_factory=threading.Event)
    request: Request | None = None
    started: float = 0.0


class Pool:
    """A `Runner`, for the length of a `with` block. With one job, runs happen in the caller's thread."""

    def __init__(
        self,
        perform: Callable[[Request, threading.Event], Outcome],
        jobs: int,
        record: Callable[[Request, Outcome], None] = lambda request, outcome: None,
        known: Mapping[Request, Outcome] | None = None,
        must_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self._perform, self._record, self._must_stop = perform, record, must_stop
        self._workers = [_Worker() for _ in range(jobs)]
        self._lock = threading.Lock()
        self._work = threading.Condition(self._lock)
        self._answer = threading.Condition(self._lock)
        self._closed = threading.Event()
        self._failure: BaseException | None = None
        self._awaited: Request | None = None
        self._forecast: Iterator[Request] = iter(())
        self._released: set[tuple[int, int | None]] = set()
        self._outcomes: defaultdict[int, dict[Request, Outcome | None]] = defaultdict(dict)
        """By race. None marks a run under way."""
        for request, outcome in (known or {}).items():
            self._outcomes[request.race][request] = outcome
        jobs_of_threads = [self._watch, self._serve] if jobs > 1 else [self._watch]
        self._threads = [threading.Thread(target=job, daemon=True) for job in jobs_of_threads]

    def __enter__(self) -> Self:
        self._usual_interval = sys.getswitchinterval()
        if len(self._workers) > 1:
            sys.setswitchinterval(SWITCH_INTERVAL)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()
        for thread in self._threads:
            thread.join()
        sys.setswitchinterval(self._usual_interval)

    def run(self, request: Request) -> Outcome:
        outcomes = self._outcomes[request.race]
        if (outcome := outcomes.get(request)) is not None:
            return outcome
        if len(self._workers) == 1:
            outcome = None if self._closed.is_set() else self._do(request, self._workers[0].stop)
        else:
            with self._lock:
                self._awaited = request
                if request not in outcomes:
                    self._work.notify()
                while (outcome := outcomes.get(request)) is None and not self._closed.is_set():
                    self._answer.wait()
                self._awaited = None
        if outcome is None:
            raise self._failure or Stopped
        return outcome

    def expect(self, requests: Iterable[Request]) -> None:
        with self._lock:
            self._forecast = iter(requests)
            self._work.notify_all()

    def release(self, race: int, configuration: int | None = None) -> None:
        with self._lock:
            if configuration is None:
                self._outcomes.pop(race, None)
                self._released = {entry for entry in self._released if entry[0] != race or entry[1] is None}
            self._released.add((race, configuration))

    def _wanted(self, request: Request) -> bool:
        return (request.race, None) not in self._released and request[:2] not in self._released

    def _do(self, request: Request, stop: threading.Event) -> Outcome | None:
        """None for a run that was stopped."""
        started = time.perf_counter()
        outcome = self._perform(request, stop)
        if stop.is_set():
            return None
        outcome = Outcome(*outcome[:-1], time.perf_counter() - started)
        self._record(request, outcome)
        return outcome

    def _serve(self) -> None:
        """One long call of joblib: each call polls for 10 ms or more, which is longer than many runs."""
        parallel = Parallel(n_jobs=len(self._workers), backend="threading", batch_size=1)
        try:
            parallel(delayed(self._work_until_closed)(worker) for worker in self._workers)
        except BaseException as failure:  # such as a limit on threads
            self._close(failure)

    def _work_until_closed(self, worker: _Worker) -> None:
        outcome = None
        try:
            while request := self._exchange(worker, outcome):
                outcome = self._do(request, worker.stop)
        except BaseException as failure:
            self._close(failure)

    def _exchange(self, worker: _Worker, outcome: Outcome | None) -> Request | None:
        """Hand in the worker's outcome, and wait for its next request."""
        with self._lock:
            done, worker.request = worker.request, None
            if done and outcome and done.race in self._outcomes:
                self._outcomes[done.race][done] = outcome
                if done == self._awaited:
                    self._answer.notify()
            while not self._closed.is_set():
                if request := self._most_urgent():
                    self._outcomes[request.race][request] = None
                    worker.request, worker.started = request, time.monotonic()
                    worker.stop.clear()
                    return request
                self._work.wait()
            return None

    def _most_urgent(self) -> Request | None:
        if self._awaited and self._awaited not in self._outcomes[self._awaited.race]:
            return self._awaited
        return next((r for r in self._forecast if self._wanted(r) and r not in self._outcomes[r.race]), None)

    def _watch(self) -> None:
        try:
            while not self._must_stop() and not self._closed.wait(WATCH_INTERVAL):
                with self._lock:
                    overdue = time.monotonic() - PATIENCE
                    for worker in self._workers:
                        if worker.request and worker.started < overdue and not self._wanted(worker.request):
                            worker.stop.set()
        except BaseException as failure:
            self._close(failure)
        self._close()

    def _close(self, failure: BaseException | None = None) -> None:
        with self._lock:
            self._failure = self._failure or failure
            self._closed.set()
            for worker in self._workers:
                worker.stop.set()
            self._work.notify_all()
            self._answer.notify_all()
