"""Ask and tell."""

import random

import pytest

from tuner.experiment import Experiment
from tuner.runs import Outcome, Request, Status


def outcome_of(request):
    return Outcome(Status.SOLVED, random.Random(repr(request)).random(), 0.0)


class Knockout(Experiment):
    """Three races, in which the worst configuration leaves after each instance."""

    def __init__(self, count=None):
        super().__init__(count)
        self.used, self.winners = [], []

    def steps(self):
        for race in (1, 2, 3):
            living = list(range(5))
            for instance in range(4):
                self.expect([Request(race, one, later, 1, 9.0) for later in range(instance, 4) for one in living])
                costs = {}
                for one in living:
                    self.used.append(request := Request(race, one, instance, 1, 9.0))
                    costs[one] = (yield from self.use(request)).cost
                living.remove(worst := max(living, key=costs.get))
                self.release(race, worst)
            self.winners += living
            self.release(race)


def drive(experiment, jobs, rng):
    """Returns the runs that were handed out."""
    asked, out = [], []
    while not experiment.finished:
        while len(out) < jobs and (request := experiment.ask()):
            asked.append(request)
            out.append(request)
        request = out.pop(rng.randrange(len(out)))
        experiment.tell(request, outcome_of(request))
    return asked


@pytest.fixture(scope="module")
def sequential():
    experiment = Knockout()
    assert drive(experiment, 1, random.Random(0)) == experiment.used
    return experiment


@pytest.mark.parametrize("jobs", [2, 7, 100])
def test_neither_the_runs_that_are_out_nor_the_order_of_tells_changes_the_result(sequential, jobs):
    for seed in range(20):
        counted = []
        experiment = Knockout(lambda request, outcome, counted=counted: counted.append(request) or outcome)
        asked = drive(experiment, jobs, random.Random(seed))
        assert (experiment.winners, counted) == (sequential.winners, sequential.used)
        assert len(set(asked)) == len(asked) > len(counted)
        assert experiment.ask() is None


def test_known_outcomes_are_used_and_never_asked_for(sequential):
    known, experiment = sequential.used[:20] + sequential.used[25::2], Knockout()
    experiment.start((request, outcome_of(request)) for request in known)
    assert experiment.used == sequential.used[:21]
    assert not set(drive(experiment, 3, random.Random(1))) & set(known)
    assert experiment.winners == sequential.winners


def test_nothing_more_starts_until_the_awaited_run_is_told():
    experiment = Knockout()
    first, *others = iter(experiment.ask, None)
    for request in others:
        experiment.tell(request, outcome_of(request))
    assert len(others) == 19 and experiment.ask() is None and not experiment.finished
    experiment.tell(first, outcome_of(first))
    assert experiment.ask().race == 2


def test_the_procedure_gets_the_outcome_as_counting_corrected_it():
    experiment = Knockout(lambda request, outcome: outcome._replace(cost=-request.configuration))
    drive(experiment, 3, random.Random(1))
    assert experiment.winners == [4, 4, 4]


def test_a_race_that_ends_during_an_ask_repeats_no_run():
    class EndedMeanwhile(Knockout):
        def wants(self, request):
            wanted = super().wants(request)
            if self.ends:
                self.release(request.race)  # as the thread that tells may, at any moment
            return wanted

    experiment = EndedMeanwhile()
    experiment.ends = False
    first = experiment.ask()
    experiment.ends = True
    assert experiment.ask() != first
