"""`check` advises the way of splitting that saves time, and a search's log hints at it."""

import random

import pytest

import simopt_rsm as so
from simopt_rsm.diagnosis.alignment import best_splitting, splitting_hint
from simopt_rsm.results.diagnosis import Splitting
from simopt_rsm.simulation.runs import Run

STEPS = {"steps": so.Integer(1, 9)}


def office(env, steps):
    """Each visitor draws `steps` numbers at one place, and the first is what counts."""
    firsts = []

    def visitor():
        firsts.append(min([random.random() for _ in range(10 * steps)][:1]))
        yield env.timeout(1)

    yield env.all_of([env.process(visitor()) for _ in range(5)])
    return sum(firsts) * (1 + steps / 100)


def test_the_way_that_aligns_the_draws_is_advised_and_a_journal_repeats_it(tmp_path):
    model, journal = so.model(STEPS)(office), tmp_path / "check.db"
    found = so.check(model, journal=journal)
    savings = {each.split_streams: each.saving for each in found.splittings}
    assert found.split_streams == found.to_dict()["split_streams"] == "process"
    assert savings[False] == 1
    assert savings[True] < 5 < 100 < savings["process"]
    assert "give so.model split_streams='process'" in str(found)
    assert so.check(model, journal=journal).splittings == found.splittings


def test_a_model_that_is_aligned_or_has_no_noise_keeps_its_way():
    assert so.check(so.model(STEPS, split_streams="process")(office)).split_streams == "process"
    assert so.check(so.model(STEPS)(lambda rng, steps: steps * rng.random())).split_streams is False
    assert so.check(so.model(STEPS)(lambda steps: steps)).splittings == ()


@pytest.mark.parametrize(
    ("by_place", "by_process", "best"),
    [((4, 1.1), (5, 2), True), ((4, 1.1), (9, 2), "process"), ((1.3, 0.5), (2.5, 2), False)],
)
def test_seconds_weigh_as_much_as_runs(by_place, by_process, best):
    tried = [Splitting(False, 1, 1), Splitting(True, *by_place), Splitting("process", *by_process)]
    assert best_splitting(tried, False) == best


@pytest.mark.parametrize("is_aligned", [False, True])
def test_a_log_of_noisy_differences_gets_a_hint(is_aligned):
    model, points = so.model(STEPS)(office), [{"steps": 3}, {"steps": 4}]
    runner = so.model(STEPS, split_streams=is_aligned and "process")(office)
    log = [Run("search", x, seed, runner.run(x, seed)) for x in points for seed in range(30)]
    assert (splitting_hint(model, log, points[0], ["value"]) is None) == is_aligned
    assert splitting_hint(model, log[:35], points[0], ["value"]) is None
