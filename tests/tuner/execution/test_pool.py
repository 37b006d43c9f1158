import threading

import pytest

from tuner.execution import pool as pool_module
from tuner.execution.pool import Pool
from tuner.experiment import Experiment
from tuner.runs import Outcome, Request, Status

REQUESTS = [Request(1, number, 0, 1, 10.0) for number in range(50)]
LONG = 30


class InOrder(Experiment):
    def __init__(self, requests, expected=()):
        super().__init__()
        self.requests, self.costs = requests, []
        self.expect(expected)

    def steps(self):
        for request in self.requests:
            self.costs.append((yield from self.use(request)).cost)


def outcome_of(request, stop=None):
    return Outcome(Status.SOLVED, request.configuration, 0.0)


@pytest.mark.parametrize("jobs", [1, 2, 7, lambda: 3], ids=["1", "2", "7", "changing"])
def test_each_request_is_run_and_recorded_once_unless_it_is_known(jobs):
    recorded, experiment = [], InOrder(REQUESTS, REQUESTS[::2])
    experiment.start([(REQUESTS[3], outcome_of(REQUESTS[3]))])
    Pool(experiment, outcome_of, jobs, lambda request, outcome: recorded.append(request)).run()
    assert experiment.finished and experiment.costs == list(range(50))
    assert sorted(recorded) == REQUESTS[:3] + REQUESTS[4:]


def test_workers_do_not_wait_for_a_slow_run():
    last_is_done = threading.Event()

    def evaluate(request, stop):
        if request == REQUESTS[-1]:
            last_is_done.set()
        assert request != REQUESTS[0] or last_is_done.wait(LONG)
        return outcome_of(request)

    Pool(experiment := InOrder(REQUESTS[:1], REQUESTS), evaluate, 2).run()
    assert experiment.costs == [0]


def test_a_run_for_a_dropped_candidate_is_stopped_and_not_recorded(monkeypatch):
    monkeypatch.setattr(pool_module, "PATIENCE", 0)
    started, stopped, recorded = threading.Event(), threading.Event(), []
    dropped, first, second = REQUESTS[:3]

    class Dropping(Experiment):
        def steps(self):
            self.expect([dropped])
            yield from self.use(first)
            self.release(1, dropped.configuration)
            yield from self.use(second)

    def evaluate(request, stop):
        if request == dropped:
            started.set()
            if stop.wait(LONG):
                stopped.set()
        assert (stopped if request == second else started).wait(LONG)
        return outcome_of(request)

    Pool(Dropping(), evaluate, 2, lambda request, outcome: recorded.append(request)).run()
    assert recorded == [first, second]


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_stop_ends_the_run_under_way(jobs):
    running, experiment = threading.Event(), InOrder(REQUESTS)

    def evaluate(request, stop):
        running.set()
        assert stop.wait(LONG)
        return outcome_of(request)

    Pool(experiment, evaluate, jobs, must_stop=running.is_set).run()
    assert running.is_set() and not experiment.finished and not experiment.costs


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("place", ["evaluate", "record", "must_stop", "steps"])
def test_an_error_in_any_thread_reaches_the_caller(jobs, place):
    running, stopped = threading.Event(), threading.Event()

    def fail_in(here):
        return running.is_set() and here == place and 1 / 0

    def evaluate(request, stop):
        running.set()
        fail_in("evaluate")
        if place == "must_stop" and stop.wait(LONG):
            stopped.set()
        return outcome_of(request)

    class Failing(Experiment):
        def steps(self):
            yield from self.use(REQUESTS[0])
            fail_in("steps")

    with pytest.raises(ZeroDivisionError):
        Pool(Failing(), evaluate, jobs, lambda *_: fail_in("record"), lambda: fail_in("must_stop")).run()
    assert stopped.is_set() == (place == "must_stop")
