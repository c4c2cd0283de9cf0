"""How far the clock goes, for models as people write them, and what is said where it is unclear."""

import itertools
import math

import pytest
import simpy

import simopt_rsm as so
from simopt_rsm.simulation.runs import Job
from simopt_rsm.workers.runner import InProcess, telling_doubts

pytestmark = pytest.mark.filterwarnings("error::simopt_rsm.StudyWarning")


def run(function, **options):
    return so.model(**options)(function).run({})


def new_desk(env):
    return so.watch(simpy.Resource(env), "desk")


def visit(env, desk, length):
    with desk.request() as turn:
        yield turn
        yield env.timeout(length)


def source(env, desk, count, length=1, gap=2):
    for _ in count:
        env.process(visit(env, desk, length))
        yield env.timeout(gap)


def five_at_once(env):
    desk = new_desk(env)
    return [env.process(visit(env, desk, 10)) for _ in range(5)]


@pytest.mark.parametrize("until", [None, 100])
def test_a_clock_that_the_model_never_ran_is_run(until):
    with pytest.warns(so.StudyWarning, match="'cost' before its processes had run"):
        found = run(lambda env: five_at_once(env) and {"cost": 30}, until=until)
    assert (found["cost"], found["desk_wait"]) == (30, 20)


def test_a_dict_that_the_processes_fill_needs_no_warning():
    def model(env):
        counts = {"done": 0, "cost": 30}
        for each in five_at_once(env):
            each.callbacks.append(lambda _: counts.update(done=counts["done"] + 1))
        return counts

    assert run(model)["done"] == 5
    assert run(lambda env: five_at_once(env) and {})["desk_wait"] == 20


def test_a_clock_that_the_model_ran_is_left_there():
    def model(env):
        five_at_once(env)
        env.run(env.timeout(0))
        return {"end": env.now}

    assert run(model, until=100)["desk_served"] == 1


def test_an_environment_of_its_own_that_never_ran_is_named():
    with pytest.warns(so.StudyWarning, match="never ran it"):
        run(lambda: five_at_once(simpy.Environment()) and {"cost": 30})


def finite(env):
    yield from source(env, new_desk(env), range(10), 20, 1)


def finite_as_a_child(env):
    yield env.process(finite(env))


def finite_among_others(env):
    yield env.process(finite(env)) & env.timeout(1)


def finite_handed_over(env):
    return env.process(finite(env))


FINITE = [finite, finite_as_a_child, finite_among_others, finite_handed_over]


@pytest.mark.parametrize("function", FINITE)
def test_the_last_arrivals_finish_as_far_as_until_allows(function):
    found = run(function, until=500)
    assert found == {
        "desk_wait": 85.5,
        "desk_queue": 855 / 200,
        "desk_utilization": 1,
        "desk_served": 10,
    }
    assert run(function, until=50) == run(lambda env: finite_handed_over(env) and None, until=50)


@pytest.mark.parametrize("function", FINITE)
def test_without_until_those_who_are_dropped_are_counted(function):
    with pytest.warns(so.StudyWarning, match="at time 10, and dropped 10 still inside"):
        assert run(function)["desk_served"] == 1


def test_returned_responses_that_miss_a_queue_are_doubted_and_orders_under_way_are_not():
    def bank(env):
        yield from finite(env)
        return {"end": env.now}

    def shop(env):
        yield from source(env, simpy.Resource(env, math.inf), range(10), 20, 1)
        return {"end": env.now}

    with pytest.warns(so.StudyWarning, match="dropped 10"):
        assert run(bank, until=500)["end"] == 10
    assert run(shop, until=500) == run(shop) == {"end": 10}


def test_an_end_that_the_model_chose_is_kept():
    def timed(env):
        env.process(finite(env))
        yield env.timeout(30)

    def counted(env):
        env.process(source(env, simpy.Resource(env), itertools.count()))
        yield env.all_of(five_at_once(env))

    assert run(timed)["desk_served"] == 2
    assert run(counted, until=500)["desk_utilization"] == 1
    with pytest.warns(so.StudyWarning, match="ended at time 30.*until=500"):
        assert run(timed, until=500) == run(timed)


def test_a_source_that_feeds_a_worker_is_not_cut_short_in_silence():
    def worker(env, tray):
        while True:
            yield tray.get()
            yield env.timeout(20)

    def model(env):
        env.process(worker(env, tray := so.watch(simpy.Store(env), "tray")))
        for job in range(10):
            yield env.timeout(1)
            yield tray.put(job)

    with pytest.warns(so.StudyWarning, match="others still at work"):
        run(model, until=500)


def for_ever(env):
    desk = new_desk(env)
    while True:
        env.process(visit(env, desk, 1))
        yield env.timeout(2)


def delegated(env):
    yield from for_ever(env)


def counting(env):
    yield from source(env, new_desk(env), itertools.count())


def by_the_clock(env, end=1000):
    yield from source(env, new_desk(env), itertools.takewhile(lambda _: env.now < end, range(999)))


def awaiting(env):
    yield env.process(for_ever(env))


def handing_over(env):
    yield env.timeout(0)
    return env.process(for_ever(env))


@pytest.mark.parametrize("until", [100, 101])
@pytest.mark.parametrize(
    "function",
    [
        delegated,
        counting,
        by_the_clock,
        awaiting,
        handing_over,
        lambda env: env.process(for_ever(env)),
    ],
)
def test_every_endless_source_is_the_same_as_while_true(function, until):
    assert run(function, until=until) == run(for_ever, until=until)


def test_the_events_at_until_are_no_part_of_an_endless_run():
    def hourly(env):
        while True:
            so.record(env, "rate", [1, 3][env.now // 60])
            yield env.timeout(60)

    assert run(hourly, until=120) == {"rate": 2}


def test_an_idle_worker_runs_to_until_and_a_stuck_process_fails():
    def worker(env):
        tray = so.watch(simpy.Store(env), "tray")
        for _ in itertools.count():
            yield tray.get()

    def stuck(env):
        yield env.all_of([*five_at_once(env), env.event()])

    assert run(worker, until=7)["tray_wait"] == 7
    with pytest.raises(so.ModelError, match="no events were left"):
        run(stuck, until=100)


def test_responses_after_until():
    def model(env, end):
        yield from by_the_clock(env, end)
        return {"end": env.now}

    def late(env):
        five_at_once(env)
        yield env.timeout(200)
        return {"end": env.now}

    assert so.model(until=99)(model).fix(end=99).run({})["end"] == 100
    with pytest.warns(so.StudyWarning, match="only its measures"):
        assert so.model(until=99)(model).fix(end=200).run({}) == run(for_ever, until=99)
    with pytest.raises(so.ModelError, match="until=99 came first"):
        run(late, until=99)


def on_call(env):
    def sleeper():
        with desk.request() as turn:
            yield turn
            with pytest.raises(simpy.Interrupt):
                yield env.timeout(math.inf)

    def alarm(process):
        yield env.timeout(4)
        process.interrupt()
        so.record(env, "woken", env.now)
        yield env.timeout(6)

    desk = new_desk(env)
    env.process(alarm(env.process(sleeper())))
    env.process(visit(env, desk, 1))


def on_call_alone():
    on_call(env := simpy.Environment())
    env.run()


@pytest.mark.parametrize("function", [on_call, on_call_alone])
def test_a_timeout_without_end_is_no_part_of_the_run(function):
    assert run(function) == {
        "desk_wait": 2,
        "desk_queue": 0.4,
        "desk_utilization": 0.5,
        "desk_served": 2,
        "woken": 4,
    }
    assert "'desk_utilization' from 1 to 0" in so.check(so.model()(function)).findings[-1].message


def test_a_warm_up_is_a_time_on_the_clock():
    def port():
        env = simpy.Environment(1_700_000_000)
        env.process(visit(env, new_desk(env), 50))
        env.run(env.now + 100)

    def late_record():
        def note():
            yield env.timeout(60)
            so.record(env, "size", 1)

        (env := simpy.Environment()).process(note())
        env.run()

    with pytest.warns(so.StudyWarning, match="leaves nothing out.*give warm_up=1700000050"):
        run(port, warm_up=50)
    assert run(port, warm_up=1_700_000_050)["desk_utilization"] == 0
    assert run(late_record, warm_up=50) == {"size": 1}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_study_warns_once_at_the_callers_line(workers):
    with pytest.warns(so.StudyWarning, match="dropped") as seen:
        so.evaluate(so.model()(finite), {}, replications=8, workers=workers, verify=False)
    assert [warning.filename for warning in seen] == [__file__]


@so.model({"staff": so.Integer(1, 4, start=1)}, until=130, warm_up=104)
def waiting_list(env, staff):
    desk = so.watch(simpy.Resource(env, staff), "list")
    yield from source(env, desk, itertools.count(), 1, 0.5)


def test_a_growing_queue_has_the_wait_of_its_backlog():
    """The n-th comes at n / 2 and is seen at n, so those seen after 104 have waited 52 to 65."""
    with pytest.warns(so.StudyWarning, match="'staff': 1.*'list' grew after the warm-up"):
        assert waiting_list.run({"staff": 1})["list_wait"] == pytest.approx(58.5, rel=0.01)


def test_a_growing_queue_is_told_only_of_the_plan_that_was_run_most():
    def study(*staffs):
        with telling_doubts(InProcess(waiting_list.simulate)) as runner:
            return [
                outcome.responses["list_wait"]
                for _, outcome in runner([Job({"staff": staff}, 0) for staff in staffs])
            ]

    assert study(1, 1, 2, 2, 2)[-1] == 0
    with pytest.warns(so.StudyWarning, match="grew after the warm-up") as seen:
        study(1, 1, 2)
    assert len(seen) == 1
