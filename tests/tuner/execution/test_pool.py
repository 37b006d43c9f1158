import threading

import pytest

from tuner.execution import pool as pool_module
from tuner.execution.pool import Pool
from tuner.runs import Outcome, Request, Status, Stopped

REQUESTS = [Request(1, number, 0, 1, 10.0) for number in range(50)]
LONG = 30


def outcome_of(request):
    return Outcome(Status.SOLVED, request.configuration, 0.0)


@pytest.mark.parametrize("jobs", [1, 2, 7])
def test_each_request_is_run_and_recorded_once_unless_it_is_known(jobs):
    recorded = []
    known = {REQUESTS[3]: outcome_of(REQUESTS[3])}
    with Pool(lambda r, stop: outcome_of(r), jobs, lambda r, outcome: recorded.append(r), known) as pool:
        pool.expect(REQUESTS[::2])
        assert [pool.run(request).cost for request in REQUESTS] == list(range(50))
    assert sorted(recorded) == REQUESTS[:3] + REQUESTS[4:]


def test_workers_do_not_wait_for_a_slow_run():
    last_is_done = threading.Event()

    def perform(request, stop):
        if request == REQUESTS[-1]:
            last_is_done.set()
        assert request != REQUESTS[0] or last_is_done.wait(LONG)
        return outcome_of(request)

    with Pool(perform, 2) as pool:
        pool.expect(REQUESTS)
        assert pool.run(REQUESTS[0]).cost == 0


def test_a_run_for_a_dropped_candidate_is_stopped_and_not_recorded(monkeypatch):
    monkeypatch.setattr(pool_module, "PATIENCE", 0)
    started, stopped, recorded = threading.Event(), threading.Event(), []

    def perform(request, stop):
        started.set()
        if stop.wait(LONG):
            stopped.set()
        return outcome_of(request)

    with Pool(perform, 2, lambda r, outcome: recorded.append(r)) as pool:
        pool.expect(REQUESTS[:1])
        assert started.wait(LONG)
        pool.release(1, 0)
        assert stopped.wait(LONG)
    assert not recorded


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_stop_ends_the_run_under_way(jobs):
    running = threading.Event()

    def perform(request, stop):
        running.set()
        assert stop.wait(LONG)
        return outcome_of(request)

    with Pool(perform, jobs, must_stop=running.is_set) as pool, pytest.raises(Stopped):
        pool.run(REQUESTS[0])


@pytest.mark.parametrize("jobs", [1, 3])
def test_an_error_in_a_worker_reaches_the_caller(jobs):
    with Pool(lambda request, stop: 1 / 0, jobs) as pool, pytest.raises(ZeroDivisionError):
        pool.run(REQUESTS[0])
