"""What people do to resources: shifts, breaks, changes by hand and subclasses."""

import contextlib
import math
import random
from collections import defaultdict, deque

import numpy as np
import pytest
import simpy
from test_measures import act, expected, measure, ranked, visit

import simopt_rsm as so

pytestmark = pytest.mark.filterwarnings("error::simopt_rsm.StudyWarning", "ignore:.*grew after")
RESOURCES = [simpy.Resource, simpy.PriorityResource, simpy.PreemptiveResource]


def shift(at, capacity, **options):
    return act, at, lambda it: so.set_capacity(it, capacity, **options)


@pytest.mark.parametrize("kind", RESOURCES)
def test_all_who_came_in_the_night_are_let_in_at_opening(kind):
    visits = [(visit, at, 2) for at in (1, 2, 3)]
    assert measure(kind, shift(0, 0), *visits, shift(5, 3)) == expected(3, 0.9, 6 / 15, 3)


def test_a_cut_lets_users_finish_or_pre_empts_the_least_urgent():
    def pair(env):
        return simpy.PreemptiveResource(env, 2)

    users = (ranked, 0, 4, 2), (ranked, 1, 7, 1)
    assert measure(pair, *users, shift(2, 1)) == expected(0, 0, 11 / 14, 2)
    assert measure(pair, *users, shift(2, 1, preempt=True)) == expected(0, 0, 9 / 12, 1)
    # To pre-empt one of two users would free no place.
    assert measure(pair, *users, shift(2, 1), (ranked, 3, 1, 0))["wait"] == 1 / 3


def test_a_pre_empted_user_is_told_as_by_simpy_and_the_caller_is_spared():
    desk, causes = simpy.Resource(env := simpy.Environment(), 3), []

    def user():
        with desk.request(), pytest.raises(simpy.Interrupt) as caught:
            yield env.timeout(9)
        causes.append(caught.value.cause)

    def manager():
        yield desk.request()
        yield env.timeout(2)
        so.set_capacity(desk, 0, preempt=True)

    env.process(user())
    boss = env.process(manager())
    env.run()
    assert [(each.by, each.usage_since, each.resource) for each in causes] == [(boss, 0, desk)]
    assert desk.count == 1


def test_more_room_in_a_store_or_a_container_lets_the_puts_in():
    puts = [(act, 0, lambda it: it.put(1))] * 4
    for kind in simpy.Store, simpy.Container:
        assert measure(lambda env, kind=kind: kind(env, 1), *puts, shift(5, 3))["level"] == 2


def test_a_capacity_that_is_changed_by_hand():
    def resize(at, capacity):
        return act, at, lambda desk: setattr(desk, "_capacity", capacity)

    assert measure(simpy.Resource, (visit, 0, 2), resize(4, 0))["utilization"] == 0.5
    with pytest.warns(so.StudyWarning, match=r"left places free.*so\.set_capacity"):
        measure(simpy.Resource, *[(visit, 0, 9)] * 3, resize(4, 3))


def pause(env, desk, at, length, reason):
    yield env.timeout(at)
    with so.leave_out(desk.request(priority=-1), reason) as turn:
        yield turn
        yield env.timeout(length)


def test_a_break_is_time_off_duty():
    steps = (ranked, 0, 3, 0), (pause, 1, 2, "break"), (ranked, 2, 1, 0)
    assert measure(simpy.PriorityResource, *steps) == expected(3 / 2, 0.3, 4 / 8, 2)


@pytest.mark.parametrize("kind", [simpy.PriorityResource, simpy.PreemptiveResource])
def test_one_who_resumes_is_served_once_whether_pre_empted_or_not(kind):
    def resuming(env, desk):
        yield from ranked(env, desk, 0, 2, 0)
        yield from pause(env, desk, 0, 2, "resume")

    assert measure(kind, (resuming,), (pause, 1, 5, "break")) == expected(
        0, 0, {simpy.PriorityResource: 4 / 5, simpy.PreemptiveResource: 3 / 5}[kind], 1
    )


def test_a_queue_and_a_level_that_are_changed_by_hand():
    steps = (visit, 0, 99), (visit, 0, 99), (act, 5, lambda desk: desk.queue.clear())
    assert measure(simpy.Resource, *steps) == expected(2.5, 0.5, 1, 1)
    spill = act, 9, lambda tank: setattr(tank, "_level", 0)
    assert measure(lambda env: simpy.Container(env, init=10), spill)["level"] == 9


def test_a_backlog_gives_no_wait_beyond_the_longest():
    steps = *[(visit, 0, 99)] * 50, (visit, 9, 1)
    assert measure(simpy.Resource, *steps, warm_up=8)["wait"] == 10


class Bins(simpy.Store):
    """It keeps its items by kind, under the name `place`."""

    def __init__(self, env, place="bins"):
        super().__init__(env)
        setattr(self, place, defaultdict(deque))
        self._bin = getattr(self, place)["bolt"]

    def _do_put(self, event):
        self._bin.append(event.item)
        event.succeed()

    def _do_get(self, event):
        if self._bin:
            event.succeed(self._bin.popleft())


class Dated(simpy.Store):
    """It keeps each item with its date, and hands out the newest."""

    def _do_put(self, event):
        self.items.append((self._env.now, event.item))
        event.succeed()

    def _do_get(self, event):
        if self.items:
            event.succeed(self.items.pop()[1])


@pytest.mark.parametrize("make", [Bins, lambda env: Bins(env, "items"), Dated, simpy.PriorityStore])
def test_a_store_with_books_of_its_own(make):
    @so.model(until=10)
    def model(env):
        store = so.watch(make(env), "it", dwell=True)
        for at in 1, 2:
            env.process(act(env, store, at, lambda it: it.put("bolt")))
        env.process(act(env, store, 6, lambda it: it.get()))

    is_hidden = isinstance(make(simpy.Environment()), Bins)
    said = pytest.warns(so.StudyWarning, match="puts less its gets")
    with said if is_hidden else contextlib.nullcontext():
        assert model.run({}) == {"it_level": 1.3, "it_wait": 0, "it_dwell": 6.5}


class Fixed(simpy.Resource):
    capacity = 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda env: so.set_capacity(env, 1), "a SimPy resource, container or store"),
        (lambda env: so.set_capacity(simpy.Resource(env), 2.5), "whole number.*but got 2.5"),
        (lambda env: so.set_capacity(simpy.Container(env), math.nan), "at least 0, but got nan"),
        (lambda env: so.set_capacity(simpy.Store(env), 1, preempt=True), "Only a resource"),
        (lambda env: so.set_capacity(Fixed(env), 2), "still gives 1 for 2"),
        (lambda env: so.leave_out(simpy.Resource(env), "break"), r"request\(\) gives"),
        (lambda env: so.leave_out(simpy.Resource(env).request(), "lunch"), "'break', 'resume'"),
        (lambda env: so.watch(simpy.Container(env), "tank", dwell=True), "items of a store"),
    ],
)
def test_a_wrong_call_is_explained(call, words):
    with pytest.raises(so.ProblemError, match=words):
        call(simpy.Environment())


def test_a_request_cannot_be_left_out_after_its_wait():
    def late(env, desk):
        yield (turn := desk.request())
        yield env.timeout(1)
        so.leave_out(turn, "break")

    with pytest.raises(so.ModelError, match="left out as it is made"):
        measure(simpy.Resource, (late,))


# In the random models all happens at whole times, so a count at each half gives exact means.
END = 60


def census(env, count, counts):
    yield env.timeout(0.5)
    while True:
        counts.append(count())
        yield env.timeout(1)


def mean_stay(stays, start):
    """The manual's rule, from a list of [came, went]."""
    stays = [(came, END if went is None else went) for came, went in stays]
    present = [sum(came < t + 0.5 < went for came, went in stays) for t in range(start, END)]
    later = [went - came for came, went in stays if came >= start]
    stuck = [went - start for came, went in stays if came < start < went]
    if stuck and all(present):
        longest = max(went - came for came, went in stays if went > start)
        return min(sum(present) / max(len(later), 1), longest)
    return np.mean(later or stuck or [0])


def random_desk(env, dice, start):
    """Customers who renege and resume, breaks, shifts and changes by hand. It gives its books."""
    kind = dice.choice(RESOURCES)
    desk = so.watch(kind(env, dice.randint(1, 3)), "it")
    waits, breaks, counts, finished = {}, set(), [], []

    def ask(reason=None):
        turn = desk.request(**{} if kind is simpy.Resource else {"priority": dice.randrange(3)})
        if reason == "break":
            breaks.add(turn)
        if reason:
            return so.leave_out(turn, reason)
        waits[turn] = [env.now, None]
        return turn

    def out_of_queue(turn):
        if turn in waits and waits[turn][1] is None:
            waits[turn][1] = env.now

    def user(reason):
        yield env.timeout(dice.randrange(END))
        while True:
            turn = ask(reason)
            try:
                yield turn | env.timeout(dice.choice([1, 4, 99]))
                out_of_queue(turn)
                if turn in desk.queue:
                    dice.choice([turn.cancel, lambda turn=turn: desk.queue.remove(turn)])()
                if not turn.triggered:
                    return
                yield env.timeout(dice.randrange(8))
                finished.append(turn in desk.users and turn not in breaks and env.now >= start)
                desk.release(turn)
                return
            except simpy.Interrupt:
                out_of_queue(turn)
                if reason == "break" or dice.random() < 0.3:
                    return
                reason = dice.choice([reason, "resume"])

    def manager():
        while True:
            yield env.timeout(dice.randint(1, 12))
            if dice.random() < 0.7:
                so.set_capacity(desk, dice.randrange(4), preempt=dice.random() < 0.5)
                assert not desk.queue or desk.count >= desk.capacity
            elif desk.queue:
                out_of_queue(desk.queue.pop(dice.randrange(len(desk.queue))))

    def count():
        off = len(breaks.intersection(desk.users))
        return sum(x in waits for x in desk.queue), desk.count - off, desk.capacity - off

    def books():
        queue, busy, places = np.array(counts[start:]).T
        offered = np.maximum(busy, places).sum()
        found = {
            "wait": mean_stay(waits.values(), start),
            "queue": queue.mean(),
            "utilization": offered and busy.sum() / offered,
        }
        return found if start else found | {"served": sum(finished) + busy[-1]}

    for reason in [None] * dice.randrange(50) + ["break"] * dice.randrange(5):
        env.process(user(reason))
    env.process(manager())
    env.process(census(env, count, counts))
    return books


def random_store(env, dice, start):
    """Puts, gets that may give up, and items that are added, lost and swapped by hand."""
    kind = dice.choice([simpy.Store, simpy.FilterStore, simpy.PriorityStore])
    store = so.watch(kind(env), "it", dwell=True)
    stays, waits, counts = {}, [], []

    def new():
        stays[item := dice.random()] = [env.now, None]
        return item

    def step(action, at):
        yield env.timeout(at)
        if action == "put":
            store.put(new())
        elif action == "get":
            waits.append(wait := [env.now, None])
            with store.get() as got:
                yield got | env.timeout(dice.choice([2, 99]))
            wait[1] = env.now
            if got.triggered:
                stays[got.value][1] = env.now
        else:
            kept = [item for item in store.items if dice.random() < 0.6]
            for item in set(store.items) - set(kept):
                stays[item][1] = env.now
            store.items = kept + [new() for _ in range(dice.randrange(3))]

    for action, most in ("put", 40), ("get", 40), ("by hand", 6):
        for at in dice.sample(range(END), dice.randrange(most)):
            env.process(step(action, at))
    env.process(census(env, lambda: len(store.items), counts))
    return lambda: {
        "level": np.mean(counts[start:]),
        "wait": mean_stay(waits, start),
        "dwell": mean_stay(stays.values(), start),
    }


@pytest.mark.parametrize("start", [0, 25])
@pytest.mark.parametrize("build", [random_desk, random_store])
def test_random_models_agree_with_books_kept_apart(build, start):
    model = so.model(until=END, warm_up=start)(
        lambda env, seed: build(env, random.Random(seed), start)
    )
    for seed in range(150):
        found = model.run({}, seed)
        books = {name: value for name, value in found.items() if not name.startswith("it_")}
        assert {name: found[f"it_{name}"] for name in books} == pytest.approx(books), seed
