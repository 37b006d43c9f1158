"""A joblib pool whose workers do the runs that an experiment asks for.

Each worker asks for its next run by itself, so none of them waits for a slow run, the end of a block or the model.
"""

import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue

from joblib import Parallel, delayed

from tuner.experiment import Experiment
from tuner.runs import Outcome, Request

Evaluate = Callable[[Request, threading.Event], Outcome]

WATCH_INTERVAL = 0.05
PATIENCE = 2.0
"""Seconds that a run goes on after it is no longer wanted. Stopping one can cost a worker its process."""
SWITCH_INTERVAL = 2e-4
"""Seconds between thread switches. With Python's usual 5 ms, planning a race would hold up every short run."""


@dataclass
class _Worker:
    stop: threading.Event = field(default_factory=threading.Event)
    request: Request | None = None
    started: float = 0.0


class Pool:
    """Runs one experiment. With one job, the runs happen in the caller's thread.

    `jobs` may be a function, for a cluster whose size changes. `record` gets every outcome, from any thread.
    """

    def __init__(
        self,
        experiment: Experiment,
        evaluate: Evaluate,
        jobs: int | Callable[[], int],
        record: Callable[[Request, Outcome], None] = lambda request, outcome: None,
        must_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self._experiment, self._evaluate, self._record, self._must_stop = experiment, evaluate, record, must_stop
        self._jobs = jobs
        self._size = 0 if callable(jobs) else jobs
        self._workers = [_Worker() for _ in range(self._size)]
        self._lock = threading.Lock()
        self._work = threading.Condition(self._lock)
        self._idle = 0
        self._done: SimpleQueue[tuple[Request, Outcome] | None] = SimpleQueue()
        self._closed = threading.Event()
        self._failure: BaseException | None = None

    def run(self) -> None:
        """Return when the experiment is finished, or soon after `must_stop` says so."""
        self._experiment.start()
        if self._experiment.finished or self._must_stop():
            return
        alone, usual_interval = self._jobs == 1, sys.getswitchinterval()
        tasks = [self._watch] if alone else [self._watch, self._serve]
        threads = [threading.Thread(target=self._guarded, args=(task,), daemon=True) for task in tasks]
        for thread in threads:
            thread.start()
        try:
            if alone:
                self._work_alone()
            else:
                sys.setswitchinterval(SWITCH_INTERVAL)
                self._collect()
        finally:
            self._close()
            for thread in threads:
                thread.join()
            sys.setswitchinterval(usual_interval)
        if self._failure and not self._experiment.finished:
            raise self._failure
        while not self._experiment.finished and not self._done.empty():
            if done := self._done.get():
                self._experiment.tell(*done)

    def _work_alone(self) -> None:
        while not self._closed.is_set() and (request := self._experiment.ask()):
            if not (outcome := self._do(request, self._workers[0].stop)):
                return
            self._experiment.tell(request, outcome)

    def _collect(self) -> None:
        while not self._experiment.finished and not self._closed.is_set():
            try:
                done = self._done.get(timeout=WATCH_INTERVAL)
            except Empty:
                continue
            if done:
                self._experiment.tell(*done)
                with self._lock:
                    if self._idle:
                        self._work.notify_all()

    def _do(self, request: Request, stop: threading.Event) -> Outcome | None:
        """Evaluate and record a run. None if it was stopped."""
        outcome = self._evaluate(request, stop)
        if stop.is_set():
            return None
        self._record(request, outcome)
        return outcome

    def _serve(self) -> None:
        if not callable(self._jobs):
            # One long call of joblib: each call polls for 10 ms or more, which is longer than many runs.
            parallel = Parallel(n_jobs=self._size, backend="threading", batch_size=1)
            parallel(delayed(self._guarded)(self._work_until_closed, worker) for worker in self._workers)
            return
        threads: list[threading.Thread] = []
        try:
            while not self._closed.is_set():
                self._size = self._jobs()
                while len(self._workers) < self._size:
                    self._workers.append(worker := _Worker())
                    arguments = self._work_until_closed, worker
                    thread = threading.Thread(target=self._guarded, args=arguments, daemon=True)
                    thread.start()
                    threads.append(thread)
                self._closed.wait(WATCH_INTERVAL)
        except BaseException as failure:
            self._close(failure)
        for thread in threads:
            thread.join()

    def _work_until_closed(self, worker: _Worker) -> None:
        while request := self._next_request(worker):
            if outcome := self._do(request, worker.stop):
                self._done.put((request, outcome))

    def _next_request(self, worker: _Worker) -> Request | None:
        with self._lock:
            worker.request = None
            while not self._closed.is_set():
                # On a cluster that has shrunk, an urgent run must not queue behind a speculative one.
                crowded = len(self._workers) > self._size and sum(bool(w.request) for w in self._workers) >= self._size
                if not crowded and (request := self._experiment.ask()):
                    worker.request, worker.started = request, time.monotonic()
                    worker.stop.clear()
                    return request
                self._idle += 1
                self._work.wait()
                self._idle -= 1
            return None

    def _watch(self) -> None:
        while not self._must_stop() and not self._closed.wait(WATCH_INTERVAL):
            with self._lock:
                overdue = time.monotonic() - PATIENCE
                for worker in self._workers:
                    if worker.request and worker.started < overdue and not self._experiment.wants(worker.request):
                        worker.stop.set()
                self._work.notify_all()  # a long `tell` may have made new runs ready, or the cluster may have grown
        self._close()

    def _guarded(self, task: Callable[..., None], *arguments: object) -> None:
        """Run a thread's task. Its failure ends the pool, and is raised in the caller's thread."""
        try:
            task(*arguments)
        except BaseException as failure:
            self._close(failure)

    def _close(self, failure: BaseException | None = None) -> None:
        with self._lock:
            self._failure = self._failure or failure
            self._closed.set()
            for worker in self._workers:
                worker.stop.set()
            self._work.notify_all()
        self._done.put(None)
